/* Keeps systemd informed: readiness, a status line, and its watchdog. Without systemd it idles. */
#ifndef DAEMON_SYSTEM_SUPERVISOR_H
#define DAEMON_SYSTEM_SUPERVISOR_H

#include "valve/image/image.h"

struct supervisor;

/*
 * Reports the daemon as ready. The watchdog is fed only while the image's alive counter advances,
 * by a thread that touches no disk: a stuck disk must not stop the valves. Logs the cause if it
 * returns NULL.
 */
struct supervisor *supervisor_start(const struct image *image);

/* Reports the daemon as stopping. Accepts NULL. */
void supervisor_stop(struct supervisor *supervisor);

#endif
