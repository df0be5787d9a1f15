/* The type of the Danfoss PVE-CI. */
#include "device/family/danfoss_pve/pve.h"

const struct valve_type pve_type = {
    .name = "danfoss-pve-ci",
    .number = 6,
    .value_count = 1,
    .values = {&quantity_position},
    .extra_modes = MODE_BIT(MODE_FLOAT) | MODE_BIT(MODE_HAND),
    .protocols = PROTOCOL_BIT(PROTOCOL_CANOPEN) | PROTOCOL_BIT(PROTOCOL_J1939),
    .j1939_bitrate = 250000,
    .dictionary = &dictionary_danfoss_pve_ci,
};

const struct device_family danfoss_pve_family = {
    .types = &pve_type,
    .type_count = 1,
    .canopen = &danfoss_pve_ci,
    .j1939 = &danfoss_pve_ci_j1939,
    .commissioning = &pve_commissioning,
};
