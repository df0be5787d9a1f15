/* The type for any sensor on CANopen. Its values come from the configuration. */
#include "device/family.h"
#include "device/family/generic/generic.h"

static const struct valve_type type = {
    .name = "canopen-sensor",
    .number = 9,
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN),
    .generic = GENERIC_SENSOR,
};

const struct device_family sensor_family = {
    .types = &type,
    .type_count = 1,
    .canopen = &canopen_sensor,
};
