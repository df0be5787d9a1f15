/* Reads the system's clocks. */
#include "base/clock.h"

#include <errno.h>
#include <time.h>

static int64_t read_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * US_PER_S + now.tv_nsec / 1000;
}

int64_t clock_now_us(void)
{
    return read_us(CLOCK_MONOTONIC);
}

void clock_sleep_us(int64_t duration_us)
{
    struct timespec left = {
        .tv_sec = (time_t)(duration_us / US_PER_S),
        .tv_nsec = (long)(duration_us % US_PER_S) * 1000,
    };
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }
}

int64_t clock_wall_ms(int64_t at_us)
{
    int64_t age_us = clock_now_us() - at_us;
    return (read_us(CLOCK_REALTIME) - age_us) / US_PER_MS;
}
