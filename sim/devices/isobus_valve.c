/* An ISO 11783-7 auxiliary valve of no particular make. Its NAME, codes and timeout are made up. */
#include "sim/devices/aux_valve.h"
#include "sim/devices/types.h"

/* Industry group 2, function 129 and manufacturer 0. Its first address is its identity number. */
#define NAME_WITHOUT_IDENTITY UINT64_C(0x2000810000000000)

#define TIMEOUT_ERROR 0x09027F

static const struct sim_error_kind errors[] = {
    {0xE7F000, 0, false, SIM_LAMP_RED, "spool does not respond (SPN 520192, FMI 7)"},
    {0x0C0275, 0, false, SIM_LAMP_RED, "controller failed (SPN 629, FMI 12)"},
    {0x0300A8, 0, false, SIM_LAMP_RED, "supply too high (SPN 168, FMI 3)"},
    {0x0400A8, 0, false, SIM_LAMP_RED, "supply too low (SPN 168, FMI 4)"},
    {TIMEOUT_ERROR, 0, false, SIM_LAMP_RED, "command timeout (SPN 639, FMI 9)"},
    {0x100666, 0, true, SIM_LAMP_AMBER, "oil hot (SPN 1638, FMI 16)"},
};

static const struct sim_aux_traits traits = {
    .timeout_ms = 300,
    .timeout_error = TIMEOUT_ERROR,
    .reports_return_flow = true,
};

static uint64_t name(const struct sim_device *device)
{
    return NAME_WITHOUT_IDENTITY | device->serial;
}

static bool takes_address(unsigned address)
{
    return address < SIM_NULL_ADDRESS || address == SIM_NO_ADDRESS;
}

static void start(struct sim_device *device)
{
    sim_aux_start(device, &traits);
}

static const struct sim_j1939_family on_j1939 = {
    .name = name,
    .start = start,
    .receive = sim_aux_receive,
};

static const struct sim_family family = {
    SIM_AUX_FAMILY,
    .j1939 = &on_j1939,
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .options = 1U << SIM_CLEARS_ITSELF,
    .takes_address = takes_address,
};

const struct sim_type sim_isobus_valve = {
    .name = "isobus-valve",
    .family = &family,
    .units_per_s = {1000},
};
