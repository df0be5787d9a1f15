/* The type for any sensor on CANopen. Its values come from the configuration. */
#include "device/family/generic/generic.h"
#include "device/family/generic/keys.h"

static const struct valve_type type = {
    .name = "canopen-sensor",
    .number = 9,
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN),
    .is_sensor = true,
    .is_described = true,
};

const struct device_family sensor_family = {
    .types = &type,
    .type_count = 1,
    .keys = &sensor_keys,
    .traffic = generic_traffic,
    .canopen = &canopen_sensor,
};
