/* Time. Every `_us` instant is monotonic. Wall time is used only for timestamps. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <stdint.h>

#define US_PER_MS INT64_C(1000)
#define US_PER_S INT64_C(1000000)

/* A deadline that does not come. */
#define NEVER INT64_MAX

static inline int64_t ms_to_us(int64_t ms)
{
    return ms * US_PER_MS;
}

static inline int64_t earlier(int64_t a_us, int64_t b_us)
{
    return a_us < b_us ? a_us : b_us;
}

static inline int64_t later(int64_t a_us, int64_t b_us)
{
    return a_us > b_us ? a_us : b_us;
}

/* Protocol code, drivers and safety rules call none of these: they are given the time. */
int64_t clock_now_us(void);
void clock_sleep_us(int64_t duration_us);

/* Milliseconds since 1970 at a monotonic instant, by the wall clock as it is set now. */
int64_t clock_wall_ms(int64_t at_us);

#endif
