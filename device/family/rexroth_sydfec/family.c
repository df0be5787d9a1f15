/* The type of the Rexroth SYDFEC pump. */
#include "device/family.h"
#include "device/family/rexroth_sydfec/pump.h"

static const struct quantity swivel = {"swivel", "%", 100, .range = {-100, 100}};
static const struct quantity pressure = {"pressure", "bar", 10, {0, 450}, .is_pressure = true};

const struct valve_type sydfec_type = {
    .name = "rexroth-sydfec",
    .number = 5,
    .value_count = 2,
    .values = {&swivel, &pressure},
    .options = 0xFE,
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN),
    .group_option = 0x04,
    .changeover_option = 0x02,
    .live = &sydfec_live_names,
    .calibrations = sydfec_calibrations,
    .min_cycle_ms = 3,
    .has_fallback = true,
    .dictionary = &dictionary_rexroth_sydfec,
};

static struct traffic traffic_of(const void *settings)
{
    return *(const struct traffic *)settings;
}

const struct device_family rexroth_sydfec_family = {
    .types = &sydfec_type,
    .type_count = 1,
    .keys = &sydfec_keys,
    .traffic = traffic_of,
    .canopen = &rexroth_sydfec,
    .commissioning = &sydfec_commissioning,
};
