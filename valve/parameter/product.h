/* Which product a device is, where its type does not say so: CANopen's 0x1018:01 and :02. */
#ifndef VALVE_PARAMETER_PRODUCT_H
#define VALVE_PARAMETER_PRODUCT_H

#include <stdbool.h>
#include <stdint.h>

/* For a format, with the vendor and the code. */
#define PRODUCT_FORMAT "vendor 0x%08X, product 0x%08X"

struct product {
    uint32_t vendor;
    uint32_t code;
};

/* A zero that is wanted stands for any. One that is found does not: the same product would tell. */
static inline bool product_fits(struct product wanted, struct product found)
{
    return (wanted.vendor == 0 || wanted.vendor == found.vendor) &&
           (wanted.code == 0 || wanted.code == found.code);
}

#endif
