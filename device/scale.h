/* Between engineering units and a device's numbers. */
#ifndef DEVICE_SCALE_H
#define DEVICE_SCALE_H

#include <math.h>
#include <stdint.h>

/* `counts` on the wire stand for `units`. */
struct scale {
    double counts;
    double units;
};

/* The rules keep commands within the type's range, so the result fits. */
static inline int16_t scale_to_counts(struct scale scale, double value)
{
    return (int16_t)lround(value * scale.counts / scale.units);
}

static inline double scale_to_units(struct scale scale, int32_t counts)
{
    return counts * scale.units / scale.counts;
}

#endif
