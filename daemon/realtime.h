/* Real-time priority and locked memory, where they are permitted. Each logs if they are not. */
#ifndef DAEMON_REALTIME_H
#define DAEMON_REALTIME_H

/* For the calling thread. */
void realtime_raise_priority(void);

/* For all that the process has allocated so far. */
void realtime_lock_memory(void);

#endif
