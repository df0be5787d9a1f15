/* What the configuration says about a Rexroth valve on PROFIBUS. */
#ifndef DEVICE_FAMILY_REXROTH_VALVE_SETTINGS_H
#define DEVICE_FAMILY_REXROTH_VALVE_SETTINGS_H

#include "valve/spec.h"

#define FIRST_DP_TELEGRAM 3
#define LAST_DP_TELEGRAM 6
#define DP_DATA_SIZE 64

struct dp_data {
    size_t size; /* 0 if the gateway has to find them out itself */
    uint8_t bytes[DP_DATA_SIZE];
};

struct dp_spec {
    uint8_t telegram;
    bool is_unverified; /* run it although its type and command source cannot be read */
    struct dp_data configuration;
    struct dp_data user_parameters;
};

static inline const struct dp_spec *dp_spec_of(const struct valve_spec *valve)
{
    return valve->settings;
}

#endif
