/* Threads, and the descriptors that wake them. */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <pthread.h>
#include <stdbool.h>

/*
 * Starts a named thread (15 characters at most) with a small stack, since the daemon locks its
 * memory. Logs the cause and returns false if it cannot.
 */
bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

/* Joins the thread. False if it still runs after the timeout; its memory must then stay. */
bool thread_join_within(pthread_t thread, int timeout_ms);

/* A descriptor that is readable from wakeup_signal until wakeup_clear. -1 on failure. */
int wakeup_create(void);

/* Neither call blocks. */
void wakeup_signal(int fd);
void wakeup_clear(int fd);

/* Waits for a signal and clears it. False after `timeout_ms`; -1 waits for ever. */
bool wakeup_wait(int fd, int timeout_ms);

#endif
