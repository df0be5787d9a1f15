/* The type of the Rexroth SYDFEC pump. */
#include "device/family.h"
#include "device/family/rexroth_sydfec/pump.h"

static const struct quantity swivel = {"swivel", "%", 100, {-100, 100}};
static const struct quantity pressure = {"pressure", "bar", 10, {0, 450}};

const struct valve_type sydfec_type = {
    .name = "rexroth-sydfec",
    .number = 5,
    .value_count = 2,
    .values = {&swivel, &pressure},
    .options = 0xFE,
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN),
    .group_option = 0x04,
    .changeover_option = 0x02,
    .has_own_pace = true,
    .live = &sydfec_live_names,
    .calibrations = sydfec_calibrations,
    .min_cycle_ms = 3,
    .has_fallback = true,
    .dictionary = &dictionary_rexroth_sydfec,
};

const struct device_family rexroth_sydfec_family = {
    .types = &sydfec_type,
    .type_count = 1,
    .canopen = &rexroth_sydfec,
    .commissioning = &sydfec_commissioning,
};
