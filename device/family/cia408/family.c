/* The type for any valve that follows CiA 408. */
#include "device/family.h"
#include "device/family/cia408/cia408.h"

static const struct quantity pressure = {"pressure", "bar", 10, {0, 1000}};

static const struct valve_type type = {
    .name = "cia408",
    .number = 8,
    .value_count = 2,
    .values = {&quantity_position, &pressure},
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN),
    .generic = GENERIC_VALVE,
};

const struct device_family cia408_family = {
    .types = &type,
    .type_count = 1,
    .is_standard = true,
    .canopen = &cia408_valve,
};
