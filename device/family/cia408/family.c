/* The type for any valve that follows CiA 408. */
#include "device/family/cia408/cia408.h"
#include "device/family/generic/keys.h"

static const struct quantity pressure = {"pressure", "bar", 10, {0, 1000}, .is_pressure = true};

static const struct valve_type type = {
    .name = "cia408",
    .number = 8,
    .value_count = 2,
    .values = {&quantity_position, &pressure},
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN),
    .is_described = true,
};

const struct device_family cia408_family = {
    .types = &type,
    .type_count = 1,
    .is_standard = true,
    .keys = &cia408_keys,
    .traffic = generic_traffic,
    .canopen = &cia408_valve,
};
