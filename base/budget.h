/* A rate limit: `burst` events may come at once, and after that one in each interval. */
#ifndef BASE_BUDGET_H
#define BASE_BUDGET_H

#include "base/clock.h"

#include <stdint.h>

struct budget {
    int64_t burst;
    int64_t interval_us;
    int64_t full_at_us; /* starts as 0 */
};

/* The earliest time at which `count` events are allowed. */
static inline int64_t budget_ready_us(const struct budget *budget, int64_t count)
{
    return budget->full_at_us - (budget->burst - count) * budget->interval_us;
}

/* Counts one event. An event above the limit does not make the later wait any longer. */
static inline void budget_spend(struct budget *budget, int64_t now_us)
{
    int64_t full_at_us = later(budget->full_at_us, now_us) + budget->interval_us;
    budget->full_at_us = earlier(full_at_us, now_us + budget->burst * budget->interval_us);
}

#endif
