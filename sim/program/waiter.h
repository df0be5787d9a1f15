/* The descriptors to wait for in one turn of the main loop. */
#ifndef SIM_PROGRAM_WAITER_H
#define SIM_PROGRAM_WAITER_H

#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is an empty list. */
struct waiter {
    size_t count;
    size_t capacity;
    struct pollfd *fds;
    bool **readable;
};

/*
 * After the wait, `*readable` tells whether to read: there is data, an end or an error. An `fd` of
 * -1 is never readable.
 */
void waiter_add(struct waiter *waiter, int fd, short events, bool *readable);

/* Waits, and empties the list. */
void waiter_wait(struct waiter *waiter, int64_t timeout_us);

void waiter_free(struct waiter *waiter);

/* A listening socket that pauses for a moment when the process is out of descriptors. */
struct listener {
    int fd;
    bool readable;
    int64_t rests_until_us;
};

void listener_watch(struct listener *listener, struct waiter *waiter);

/* A new non-blocking connection, or -1. */
int listener_accept(struct listener *listener);

#endif
