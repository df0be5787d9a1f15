/*
 * A family is a set of device types that share their drivers. All that is known of it is in
 * device/family/NAME/, and shared code reaches that only through this struct.
 */
#ifndef DEVICE_FAMILY_H
#define DEVICE_FAMILY_H

#include "valve/spec.h"

struct device_family {
    /* The number of a type is shown in a register. It is unique and never changes. */
    const struct valve_type *types;
    size_t type_count;
    bool is_standard; /* its first type drives any valve that follows the protocol's standard */

    /* Its drivers. NULL for a protocol that it does not speak. */
    const struct canopen_family *canopen;
    const struct j1939_family *j1939;

    const struct commissioning_hooks *commissioning; /* NULL if it has none */
};

/* From -100 % to 100 % of the stroke. Most valves have it as their first value. */
extern const struct quantity quantity_position;

#endif
