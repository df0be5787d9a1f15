/*
 * Rule 8 for valves that the daemon has not reached yet. One that an earlier daemon left running
 * can be sent its safe command only once it has been set up. Bus thread only, and no system calls.
 */
#ifndef DAEMON_SHUTDOWN_H
#define DAEMON_SHUTDOWN_H

#include "valve/image/image.h"

struct shutdown {
    int64_t started_us; /* when the daemon started */
    int64_t closing_us; /* NEVER before the signal */
};

/* Returns true while closing that bus should wait for one of its valves. */
bool shutdown_must_wait(const struct shutdown *shutdown, const struct image *image, size_t bus,
                        int64_t now_us);

/* Logs the owned valves of that bus that have not shown their safe state, if any. */
void shutdown_name_unconfirmed(const struct image *image, size_t bus, int64_t now_us);

#endif
