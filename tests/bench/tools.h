/* Clocks, loopback sockets and lists of samples. Each call ends the program if it fails. */
#ifndef TESTS_BENCH_TOOLS_H
#define TESTS_BENCH_TOOLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define NS_PER_US INT64_C(1000)
#define NS_PER_S INT64_C(1000000000)

/* `what` says what could not be done. */
_Noreturn void fail(const char *what);

static inline void require(bool holds, const char *what)
{
    if (!holds) {
        fail(what);
    }
}

/* The clock with which the kernel stamps what arrives at a socket. */
int64_t stamp_ns(void);

/* False if real-time priority is not permitted. */
bool raise_priority(int priority);

int listen_on(uint16_t port);
int accept_from(int listener);
int connect_to(uint16_t port);
uint16_t port_of(int fd);

/* It hears no frame if `is_deaf`. */
int open_can(const char *interface, bool is_deaf);

void send_all(int fd, const void *bytes, size_t size);

/* As recv, with the kernel's time of arrival: how soon this program runs does not count. */
ssize_t receive_stamped(int fd, void *bytes, size_t size, int64_t *at_ns);

/* Receives exactly `size` bytes, and returns when the last of them arrived. */
int64_t receive_all(int fd, void *bytes, size_t size);

#define MAX_SAMPLES 100000

struct samples {
    size_t count;
    int64_t values[MAX_SAMPLES];
};

void samples_add(struct samples *samples, int64_t value);

/* Prints them as a member of a JSON object, and empties the list. */
void samples_print(struct samples *samples, const char *name);

#endif
