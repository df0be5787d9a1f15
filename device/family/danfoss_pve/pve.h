/* What the files of the Danfoss PVE-CI share. */
#ifndef DEVICE_FAMILY_DANFOSS_PVE_PVE_H
#define DEVICE_FAMILY_DANFOSS_PVE_PVE_H

#include "device/family.h"
#include "valve/valve.h"

extern const struct valve_type pve_type;
extern const struct canopen_family danfoss_pve_ci;
extern const struct j1939_family danfoss_pve_ci_j1939;
extern const struct dictionary dictionary_danfoss_pve_ci;

/* The type that has this identity (object 0x1018), or NULL. */
const struct valve_type *pve_type_of(const struct identity *identity);

/* The layouts that `valvectl pdo-layout` can give its PDOs. */
enum pdo_layout {
    LAYOUT_STANDARD,
    LAYOUT_WITH_MODE,
    LAYOUT_16_BIT,
    LAYOUT_8_BIT,
    LAYOUT_8_BIT_INVERTED,
    LAYOUT_COUNT,
};

extern const struct commissioning_hooks pve_commissioning;

#endif
