/* How late the bus loop has woken for its deadlines, as a histogram. */
#ifndef VALVE_IMAGE_LATENESS_H
#define VALVE_IMAGE_LATENESS_H

#include <stdint.h>

#define LATENESS_BOUND_COUNT 10

/* Rising. Each belongs to its bucket. */
extern const uint32_t lateness_bounds_us[LATENESS_BOUND_COUNT];

struct lateness {
    uint64_t counts[LATENESS_BOUND_COUNT + 1]; /* the last is for what is beyond every bound */
    int64_t sum_us;
    int64_t worst_us;
};

void lateness_add(struct lateness *lateness, int64_t late_us);

#endif
