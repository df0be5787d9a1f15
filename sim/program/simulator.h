/* The entry to the simulator's main loop. */
#ifndef SIM_PROGRAM_SIMULATOR_H
#define SIM_PROGRAM_SIMULATOR_H

#include "config/config.h"

/* Simulates the devices until SIGTERM, SIGINT or SIGHUP. Returns an exit status. */
int simulator_run(const struct config *config);

#endif
