/* What the files of the SYDFEC's driver share. */
#ifndef DEVICE_FAMILY_REXROTH_SYDFEC_PUMP_H
#define DEVICE_FAMILY_REXROTH_SYDFEC_PUMP_H

#include "device/canopen/family.h"
#include "device/scale.h"
#include "valve/calibration/calibration.h"

#define FULL_SCALE 0x3FFF
#define SOURCE_BUS 0
#define TRANSMISSION_AT_ONCE 1
#define TRANSDUCER_COUNT 4

#define CONTROL_PARAMETER_SET 0xF0U

/* What cannot be read stays 0. */
struct sydfec_sets {
    bool knows_source;
    uint32_t source;
    bool knows_win_ped_set;
    uint32_t win_ped_set;
    uint16_t ranges_bar[TRANSDUCER_COUNT];
    uint8_t transducers[MAX_PARAMETER_SETS]; /* counted from 1 */
};

struct sydfec {
    uint32_t nominal_bar;
    uint32_t source;
    bool has_left_bus; /* since it was set up */
    bool takes_commands_at_once;
    bool knows_changeover_swivel;
    bool is_running;
    uint8_t parameter_set; /* in its place in the control byte */
    struct sydfec_sets sets;
};

extern const struct boot_step *const sydfec_boot[];

/* From boot_functions.c. The first two go before steps_pdos, and the last after it. */
extern const struct boot_step sydfec_steps_pace[];
extern const struct boot_step sydfec_steps_group[];
extern const struct boot_step sydfec_steps_changeover[];

/* From boot_parameter_sets.c. */
extern const struct boot_step sydfec_steps_sets[];

static inline struct scale sydfec_percent(void)
{
    return (struct scale){FULL_SCALE, 100};
}

static inline struct scale sydfec_bar(const struct sydfec *pump)
{
    return (struct scale){FULL_SCALE, pump->nominal_bar};
}

extern const struct valve_type sydfec_type;
extern const struct commissioning_hooks sydfec_commissioning;
extern const struct canopen_family rexroth_sydfec;
extern const struct family_keys sydfec_keys;
extern const struct dictionary dictionary_rexroth_sydfec;
extern const struct live_names sydfec_live_names;
extern const struct calibration sydfec_calibrations[];

#endif
