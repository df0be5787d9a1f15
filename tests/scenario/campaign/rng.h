/* Random numbers that are the same on every machine, so that a seed can be replayed. */
#ifndef CAMPAIGN_RNG_H
#define CAMPAIGN_RNG_H

#include "base/array.h"
#include "base/clock.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* C leaves the order of arguments and operands open, so take only one number in a statement. */
struct rng {
    uint64_t state;
};

/* SplitMix64. */
static inline uint64_t rng_next(struct rng *rng)
{
    uint64_t bits = rng->state += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

static inline unsigned rng_below(struct rng *rng, size_t count)
{
    return (unsigned)(rng_next(rng) % count);
}

static inline bool rng_chance(struct rng *rng, unsigned percent)
{
    return rng_below(rng, 100) < percent;
}

static inline int64_t rng_between(struct rng *rng, int64_t min, int64_t max)
{
    return min + (int64_t)(rng_next(rng) % (uint64_t)(max - min + 1));
}

/* Short spans are as likely as long ones, since they find races. Half are whole milliseconds. */
static inline int64_t rng_span_us(struct rng *rng, int64_t max_ms)
{
    int64_t max_us = ms_to_us(max_ms) >> rng_below(rng, 8);
    int64_t span_us = rng_between(rng, max_us / 2, max_us);
    return rng_chance(rng, 50) ? span_us : span_us - span_us % US_PER_MS + US_PER_MS;
}

#define RNG_PICK(rng, array) ((array)[rng_below(rng, ARRAY_LENGTH(array))])

#endif
