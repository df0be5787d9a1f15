/* The families and types of device that the gateway can drive. */
#ifndef DEVICE_CATALOG_H
#define DEVICE_CATALOG_H

#include "device/family.h"

#include <stddef.h>

/* A bus whose cyclic frames need more than this share of its bit rate is refused. */
#define MAX_PLANNED_LOAD 0.8

/* Both give NULL past the last one. */
const struct device_family *catalog_family_at(size_t index);
const struct valve_type *catalog_type_at(size_t index);

const struct device_family *catalog_family_of(const struct valve_type *type);

/* The drivers of a type. NULL if it does not speak that protocol. */
const struct canopen_family *catalog_canopen_family(const struct valve_type *type);
const struct j1939_family *catalog_j1939_family(const struct valve_type *type);

/* The type for a valve that follows the standard and that no family recognises; or NULL. */
const struct valve_type *catalog_standard_type(enum protocol protocol);

/* By its exact name; NULL if there is none. */
const struct valve_type *catalog_find(const char *name);

/* True if its pressures are fractions of a nominal pressure that is set in the device. */
bool catalog_has_nominal_pressure(const struct valve_type *type);

struct traffic catalog_traffic(const struct valve_spec *valve);

/* The share of the bit rate that a bus's cyclic frames need, with worst-case bit stuffing. */
double catalog_planned_load(const struct plant_spec *plant, size_t bus);

/* The error codes that a type is known to give on a protocol that it speaks. */
struct code_list {
    const struct device_error *errors;
    size_t count;
    uint32_t max; /* of any code there */
};

struct code_list catalog_codes(const struct valve_type *type, enum protocol protocol);

/* For a type on CANopen: its watchdog is a set-point timeout, whatever the bus's guard_ms. */
bool catalog_times_set_points(const struct valve_type *type);

#endif
