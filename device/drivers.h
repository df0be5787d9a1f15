/* The drivers behind the catalog's types. */
#ifndef DEVICE_DRIVERS_H
#define DEVICE_DRIVERS_H

#include "device/fieldbus.h"
#include "valve/spec.h"

struct canopen_family;

extern const struct fieldbus_protocol canopen_protocol;

extern const struct canopen_family rexroth_ifb;
extern const struct canopen_family rexroth_iac_pq;
extern const struct canopen_family rexroth_iac_flow;
extern const struct canopen_family rexroth_iac_axis;
extern const struct canopen_family rexroth_sydfec;
extern const struct canopen_family danfoss_pve_ci;

/* `type` comes from the catalog. NULL if it does not speak CANopen. */
const struct canopen_family *catalog_canopen_family(const struct valve_type *type);

#endif
