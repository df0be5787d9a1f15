/*
 * A family is a set of device types that share their drivers. All that is known of it is in
 * device/family/NAME/, and shared code reaches that only through this struct.
 */
#ifndef DEVICE_FAMILY_H
#define DEVICE_FAMILY_H

#include "valve/spec.h"

/* What a valve's settings change about its frames on CANopen. All zeros for no change. */
struct traffic {
    uint16_t sync_id;       /* of a SYNC of its own */
    uint8_t sync_every;     /* cycles between two of those SYNCs */
    uint8_t feedback_every; /* SYNCs between two feedbacks; 0 leaves that to the device */

    /* Only for a described type. They serve to plan the bus load. */
    uint16_t interval_ms; /* between two actual values; 0 leaves that to the driver */
    unsigned pdo_count;   /* in each direction; 0 if it is likely to be polled */
    unsigned pdo_length;
};

struct device_family {
    /* The number of a type is shown in a register. It is unique and never changes. */
    const struct valve_type *types;
    size_t type_count;
    bool is_standard; /* its first type drives any valve that follows the protocol's standard */

    /* Its drivers. NULL for a protocol that it does not speak. */
    const struct canopen_family *canopen;
    const struct j1939_family *j1939;
    const struct profibus_family *profibus;

    const struct family_keys *keys; /* its own configuration keys; NULL if it has none */
    struct traffic (*traffic)(const void *settings); /* may be NULL */

    const struct commissioning_hooks *commissioning; /* NULL if it has none */
};

/* From -100 % to 100 % of the stroke. Most valves have it as their first value. */
extern const struct quantity quantity_position;

#endif
