/* Starts the daemon's parts in order, and stops them in order. */
#ifndef DAEMON_GATEWAY_H
#define DAEMON_GATEWAY_H

#include "config/config.h"

/* Runs until SIGTERM, SIGINT, SIGQUIT or SIGHUP, and returns the exit status. */
int gateway_run(const struct config *config);

#endif
