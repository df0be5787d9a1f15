/* Keeps a second daemon off this one's CAN interfaces, adapters and serial ports. */
#ifndef DAEMON_SYSTEM_INTERFACE_LOCK_H
#define DAEMON_SYSTEM_INTERFACE_LOCK_H

#include "config/config.h"

#include <stdbool.h>

/* Zeroed, it holds nothing. */
struct interface_locks {
    size_t count;
    int fds[2 * MAX_BUSES]; /* a serial port has two */
};

/* Also locks interfaces that do not exist yet. Logs the cause if it returns false. */
bool interface_locks_take(struct interface_locks *locks, const struct config *config);

/* The end of the process does the same, however it comes. */
void interface_locks_release(struct interface_locks *locks);

#endif
