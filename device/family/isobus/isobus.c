/* Any auxiliary valve of ISO 11783-7. Its trouble codes are put in words by their failure mode. */
#include "device/family.h"
#include "device/j1939/family.h"

static const struct j1939_family driver = {.has_return_flow = true};

static const struct valve_type type = {
    .name = "isobus-valve",
    .number = 7,
    .value_count = 1,
    .values = {&quantity_position},
    .extra_modes = MODE_BIT(MODE_FLOAT),
    .protocols = PROTOCOL_BIT(PROTOCOL_J1939),
    .has_valve_number = true,
};

const struct device_family isobus_family = {&type, 1, .is_standard = true, .j1939 = &driver};
