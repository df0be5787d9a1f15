/* Starts, joins and wakes threads. */
#include "base/thread.h"

#include "base/log.h"

#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

#define STACK_BYTES ((size_t)512 * 1024)
#define NS_PER_S 1000000000L

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int error = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    if (error != 0) {
        log_error("cannot start the %s thread: %s", name, strerror(error));
        return false;
    }
    pthread_setname_np(*thread, name);
    return true;
}

bool thread_join_within(pthread_t thread, int timeout_ms)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += timeout_ms % 1000 * 1000000L;
    deadline.tv_sec += timeout_ms / 1000 + deadline.tv_nsec / NS_PER_S;
    deadline.tv_nsec %= NS_PER_S;
    return pthread_timedjoin_np(thread, NULL, &deadline) == 0;
}

int wakeup_create(void)
{
    return eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
}

void wakeup_signal(int fd)
{
    eventfd_write(fd, 1);
}

void wakeup_clear(int fd)
{
    eventfd_t count;
    eventfd_read(fd, &count);
}

bool wakeup_wait(int fd, int timeout_ms)
{
    struct pollfd watch = {.fd = fd, .events = POLLIN};
    if (poll(&watch, 1, timeout_ms) <= 0) {
        return false;
    }
    wakeup_clear(fd);
    return true;
}
