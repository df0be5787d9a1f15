/* The daemon's log sink: a thread writes the lines, so a blocked stderr holds up nobody else. */
#ifndef DAEMON_SYSTEM_LOGGER_H
#define DAEMON_SYSTEM_LOGGER_H

#include <stdbool.h>

/* Call this before any other thread is started. */
bool logger_start(void);

/* Gives the calling thread a queue of its own, so that it never waits for a lock. */
void logger_adopt_bus_thread(void);

/* Writes what waits, for a second at most. Lines that come later are dropped. */
void logger_stop(void);

#endif
