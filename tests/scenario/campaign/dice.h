/* Random numbers that are the same on every machine, so that a seed can be replayed. */
#ifndef CAMPAIGN_DICE_H
#define CAMPAIGN_DICE_H

#include "base/array.h"
#include "base/clock.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* C leaves the order of arguments and operands open, so take only one number in a statement. */
struct dice {
    uint64_t state;
};

/* SplitMix64. */
static inline uint64_t dice_throw(struct dice *dice)
{
    uint64_t bits = dice->state += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

static inline unsigned dice_below(struct dice *dice, size_t count)
{
    return (unsigned)(dice_throw(dice) % count);
}

static inline bool dice_chance(struct dice *dice, unsigned percent)
{
    return dice_below(dice, 100) < percent;
}

static inline int64_t dice_between(struct dice *dice, int64_t min, int64_t max)
{
    return min + (int64_t)(dice_throw(dice) % (uint64_t)(max - min + 1));
}

/* Short spans are as likely as long ones, since they find races. Half are whole milliseconds. */
static inline int64_t dice_span_us(struct dice *dice, int64_t max_ms)
{
    int64_t max_us = ms_to_us(max_ms) >> dice_below(dice, 8);
    int64_t span_us = dice_between(dice, max_us / 2, max_us);
    return dice_chance(dice, 50) ? span_us : span_us - span_us % US_PER_MS + US_PER_MS;
}

#define DICE_PICK(dice, array) ((array)[dice_below(dice, ARRAY_LENGTH(array))])

#endif
