/* The types of the Rexroth IFB-P and IAC-P valves. */
#include "base/array.h"
#include "device/family/rexroth_valve/rexroth.h"

static const struct quantity spool = {"spool", "%", 100, .range = {-100, 100}};
static const struct quantity flow = {"flow", "l/min", 10, .range = {-1638.4, 1638.4}};
static const struct quantity pressure = {"pressure", "bar", 10, {0, 400}, .is_pressure = true};

#define PROTOCOLS (PROTOCOL_BIT(PROTOCOL_CANOPEN) | PROTOCOL_BIT(PROTOCOL_PROFIBUS))

#define PRESSURE_OPTION                                                                            \
    .conditional_options = OPTION_NO_PRESSURE,                                                     \
    .options_condition = "a valve on profibus whose pressure is not limited"

#define AXIS                                                                                       \
    .name = "rexroth-iac-axis", .number = 4, .value_count = 1, .protocols = PROTOCOLS,             \
    .has_enable_input = true, .dictionary = &dictionary_rexroth_iac_axis

const struct valve_type rexroth_types[] = {
    [REXROTH_IFB] = {.name = "rexroth-ifb",
                     .number = 1,
                     .value_count = 1,
                     .values = {&quantity_position},
                     .protocols = PROTOCOLS,
                     .dictionary = &dictionary_rexroth_ifb},
    [REXROTH_IAC_PQ] = {.name = "rexroth-iac-pq",
                        .number = 2,
                        .value_count = 2,
                        .values = {&quantity_position, &pressure},
                        .protocols = PROTOCOLS,
                        PRESSURE_OPTION,
                        .has_enable_input = true,
                        .dictionary = &dictionary_rexroth_iac_pq},
    [REXROTH_IAC_FLOW] = {.name = "rexroth-iac-flow",
                          .number = 3,
                          .value_count = 2,
                          .values = {&flow, &pressure},
                          .protocols = PROTOCOLS,
                          PRESSURE_OPTION,
                          .has_enable_input = true,
                          .dictionary = &dictionary_rexroth_iac_flow},
    [REXROTH_IAC_AXIS] = {AXIS, .values = {&quantity_position}},
};

/* On PROFIBUS the axis also reports its spool position, which its PDO lacks. */
const struct valve_type rexroth_axis_on_dp = {AXIS, .values = {&quantity_position, &spool},
                                              .read_only_count = 1};

const struct device_family rexroth_valve_family = {
    .types = rexroth_types,
    .type_count = ARRAY_LENGTH(rexroth_types),
    .keys = &rexroth_keys,
    .canopen = &rexroth_canopen,
    .profibus = &rexroth_profibus,
    .commissioning = &rexroth_commissioning,
};
