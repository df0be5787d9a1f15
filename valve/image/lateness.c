#include "valve/image/lateness.h"

#include "base/clock.h"

#include <stddef.h>

const uint32_t lateness_bounds_us[LATENESS_BOUND_COUNT] = {
    100, 250, 500, 1000, 2500, 5000, 10000, 25000, 100000, 1000000,
};

void lateness_add(struct lateness *lateness, int64_t late_us)
{
    size_t bucket = 0;
    while (bucket < LATENESS_BOUND_COUNT && late_us > lateness_bounds_us[bucket]) {
        bucket++;
    }
    lateness->counts[bucket]++;
    lateness->sum_us += late_us;
    lateness->worst_us = later(lateness->worst_us, late_us);
}
