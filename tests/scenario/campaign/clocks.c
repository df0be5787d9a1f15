/* The replacements for the system's clocks. */
#include "tests/scenario/campaign/clocks.h"

#include "base/clock.h"
#include "tests/scenario/campaign/current_run.h"

#include <time.h>

#define SOME_DATE_S INT64_C(1700000000)

static int64_t date_s;

void clocks_reset(void)
{
    date_s = SOME_DATE_S;
}

void clocks_jump(int64_t seconds)
{
    TRACE("date: jumps by %lld s", (long long)seconds);
    date_s = later(date_s + seconds, 0);
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    now->tv_sec = (time_t)(current_run.now_us / US_PER_S + (clock == CLOCK_REALTIME ? date_s : 0));
    now->tv_nsec = (long)(current_run.now_us % US_PER_S) * 1000;
    return 0;
}

time_t __wrap_time(time_t *out)
{
    time_t now = (time_t)(current_run.now_us / US_PER_S + date_s);
    if (out != NULL) {
        *out = now;
    }
    return now;
}

/* Nobody waits for these, and the system call would take much of a run's time. */
void __wrap_wakeup_signal(int fd)
{
    (void)fd;
}
