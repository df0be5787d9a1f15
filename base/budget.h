/* A limit on a rate: so many at once, and after that one in each interval. */
#ifndef BASE_BUDGET_H
#define BASE_BUDGET_H

#include "base/clock.h"

#include <stdint.h>

struct budget {
    int64_t burst;
    int64_t interval_us;
    int64_t full_at_us; /* starts as 0 */
};

/* From when on `count` may be spent. */
static inline int64_t budget_ready_us(const struct budget *budget, int64_t count)
{
    return budget->full_at_us - (budget->burst - count) * budget->interval_us;
}

/* Spending what is not there leaves it empty, not in debt. */
static inline void budget_spend(struct budget *budget, int64_t now_us)
{
    int64_t full_at_us = later(budget->full_at_us, now_us) + budget->interval_us;
    budget->full_at_us = earlier(full_at_us, now_us + budget->burst * budget->interval_us);
}

#endif
