/* Polls the main loop's descriptors, and accepts connections. */
#include "sim/program/waiter.h"

#include "base/clock.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#define NS_PER_US 1000
#define FIRST_CAPACITY 64
#define LISTENER_REST_MS 100

static bool grow(struct waiter *waiter)
{
    size_t capacity = waiter->capacity > 0 ? 2 * waiter->capacity : FIRST_CAPACITY;
    struct pollfd *fds = reallocarray(waiter->fds, capacity, sizeof *fds);
    if (fds == NULL) {
        return false;
    }
    waiter->fds = fds;
    bool **readable = reallocarray(waiter->readable, capacity, sizeof *readable);
    if (readable == NULL) {
        return false;
    }
    waiter->readable = readable;
    waiter->capacity = capacity;
    return true;
}

void waiter_add(struct waiter *waiter, int fd, short events, bool *readable)
{
    *readable = false;
    if (fd >= 0 && (waiter->count < waiter->capacity || grow(waiter))) {
        waiter->fds[waiter->count] = (struct pollfd){.fd = fd, .events = events};
        waiter->readable[waiter->count++] = readable;
    }
}

void waiter_wait(struct waiter *waiter, int64_t timeout_us)
{
    struct timespec timeout = {
        .tv_sec = (time_t)(timeout_us / US_PER_S),
        .tv_nsec = (long)(timeout_us % US_PER_S * NS_PER_US),
    };
    if (ppoll(waiter->fds, waiter->count, &timeout, NULL) > 0) {
        for (size_t i = 0; i < waiter->count; i++) {
            *waiter->readable[i] = (waiter->fds[i].revents & ~POLLOUT) != 0;
        }
    }
    waiter->count = 0;
}

void waiter_free(struct waiter *waiter)
{
    free(waiter->fds);
    free(waiter->readable);
}

void listener_watch(struct listener *listener, struct waiter *waiter)
{
    bool rests = clock_now_us() < listener->rests_until_us;
    waiter_add(waiter, rests ? -1 : listener->fd, POLLIN, &listener->readable);
}

int listener_accept(struct listener *listener)
{
    if (!listener->readable) {
        return -1;
    }
    int fd = accept4(listener->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0 && errno != EAGAIN) {
        listener->rests_until_us = clock_now_us() + ms_to_us(LISTENER_REST_MS);
    }
    return fd;
}
