/* What the configuration says about a device that has no driver of its own. */
#ifndef VALVE_GENERIC_H
#define VALVE_GENERIC_H

#include "valve/parameter/parameter.h"

#include <stdbool.h>
#include <stdint.h>

/* Of each direction, only the PDOs of the predefined connection set are looked at. */
#define GENERIC_PDOS 4

struct eds;

enum generic_kind {
    GENERIC_NONE,
    GENERIC_VALVE,
    GENERIC_SENSOR,
};

enum number_kind {
    NUMBER_UNKNOWN,
    NUMBER_UNSIGNED,
    NUMBER_SIGNED,
    NUMBER_FLOAT,
};

/* A value is the device's number times `scale`, plus `offset`. */
struct number_form {
    enum number_kind kind;
    unsigned bits; /* 32 at most */
    double scale;  /* 0 if it is not known */
    double offset;
};

struct generic_value {
    struct parameter_address object; /* a sensor's */
    struct number_form form;         /* a valve's has only what the configuration states */
};

struct generic_spec {
    const struct eds *eds; /* NULL if there is none */
    struct generic_value values[2];
    bool has_own_watchdog;
    uint16_t watchdog_error; /* the device's code for the gateway's silence, or 0 */
    uint8_t heartbeat_id;    /* the node id as which the gateway beats for it; 0 if none is free */
    uint16_t heartbeat_step_ms;
    uint16_t interval_ms; /* between two actual values; 0 leaves that to the driver */
    unsigned
        pdo_count; /* in each direction, for the planned load; 0 if it is likely to be polled */
    unsigned pdo_length;
};

/* It follows from the address alone, so that no change of the file gives it to another valve. */
static inline uint8_t generic_usual_heartbeat_id(uint8_t address)
{
    return (uint8_t)(128 - address);
}

#endif
