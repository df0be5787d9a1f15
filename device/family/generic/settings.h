/* What the configuration says about a device that has no driver of its own. */
#ifndef DEVICE_FAMILY_GENERIC_SETTINGS_H
#define DEVICE_FAMILY_GENERIC_SETTINGS_H

#include "device/family.h"

/* Only the PDOs of the predefined connection set are used: this many in each direction. */
#define GENERIC_PDOS 4

struct eds;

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
    struct parameter_address object; /* only for a sensor */
    struct number_form form;         /* for a valve, only what the configuration states */
};

struct generic_spec {
    const struct eds *eds; /* NULL if there is none */
    struct generic_value values[2];
    bool has_own_watchdog;
    uint8_t heartbeat_id; /* the node id of the gateway's heartbeats to it; 0 if none is free */
    uint16_t heartbeat_step_ms;
    struct traffic traffic;
};

static inline const struct generic_spec *generic_spec_of(const struct valve_spec *valve)
{
    return valve->settings;
}

/* It depends only on the address, so that no edit of the file gives it to another valve. */
static inline uint8_t generic_usual_heartbeat_id(uint8_t address)
{
    return (uint8_t)(128 - address);
}

#endif
