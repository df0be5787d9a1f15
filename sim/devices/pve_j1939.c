/* The Danfoss PVEA-CI Series 6 on J1939. */
#include "sim/devices/aux_valve.h"
#include "sim/devices/types.h"

#define FIRST_ADDRESS 0x80
#define LAST_ADDRESS 0x8F

/* The manual's example, whose identity number is 1. */
#define NAME_OF_VALVE_0 UINT64_C(0x2002FF0807200001)

#define SPOOL_ERROR 0x878FEC
#define FLOAT_ERROR 0x878FEE
#define TEMPERATURE_ERROR 0x908FF1
#define OTHER_TEMPERATURE_ERROR 0xE0F185
#define TIME_GUARD_ERROR 0x938FE9

/* In the manual's order of priority. */
static const struct sim_error_kind errors[] = {
    {SPOOL_ERROR, 0, false, SIM_LAMP_RED, "spool not at its set-point"},
    {FLOAT_ERROR, 0, false, SIM_LAMP_RED, "spool cannot reach float"},
    {0x8B8FFA, 0, false, SIM_LAMP_RED, "internal error"},
    {0x938FD7, 0, false, SIM_LAMP_AMBER, "CAN error"},
    {TEMPERATURE_ERROR, 0, false, SIM_LAMP_AMBER, "temperature too high"},
    {0x030273, 0, false, SIM_LAMP_AMBER, "supply too high"},
    {0x040273, 0, false, SIM_LAMP_AMBER, "supply too low"},
    {TIME_GUARD_ERROR, 0, false, SIM_LAMP_AMBER, "time guard"},
};

static const struct sim_aux_traits traits = {
    .timeout_ms = 250,
    .timeout_error = TIME_GUARD_ERROR,
    .has_hand_and_stop = true,
};

static uint64_t name(const struct sim_device *device)
{
    return NAME_OF_VALVE_0 + device->serial - FIRST_ADDRESS;
}

static bool takes_address(unsigned address)
{
    return (address >= FIRST_ADDRESS && address <= LAST_ADDRESS) || address == SIM_NO_ADDRESS;
}

static void start(struct sim_device *device)
{
    sim_aux_start(device, &traits);
}

static bool overlooks(const struct sim_device *device, uint32_t code)
{
    const struct sim_aux_valve *valve = device->state;
    return (code == SPOOL_ERROR || code == FLOAT_ERROR) && valve->followed == SIM_AUX_HAND;
}

static uint32_t rename_error(const struct sim_device *device, uint32_t code)
{
    bool is_renamed = code == TEMPERATURE_ERROR && device->options[SIM_OTHER_TEMPERATURE_CODE];
    return is_renamed ? OTHER_TEMPERATURE_ERROR : code;
}

static const struct sim_j1939_family on_j1939 = {
    .first_address = FIRST_ADDRESS,
    .is_minimal = true,
    .name = name,
    .start = start,
    .receive = sim_aux_receive,
};

static const struct sim_family family = {
    SIM_AUX_FAMILY,
    .j1939 = &on_j1939,
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .options =
        1U << SIM_CLEARS_ITSELF | 1U << SIM_OTHER_TEMPERATURE_CODE | 1U << SIM_OTHER_UDS_REPLY,
    .takes_address = takes_address,
    .diagnose = sim_pve_diagnose,
    .overlooks = overlooks,
    .rename = rename_error,
};

const struct sim_type sim_danfoss_pve_ci_j1939 = {
    .name = "danfoss-pve-ci",
    .family = &family,
    .inputs = SIM_INPUT_LEVER,
    .units_per_s = {1000},
};
