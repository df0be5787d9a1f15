/* How the SYDFEC is recognised, gets its bit rate, and stores its settings. */
#include "device/commissioning/canopen.h"
#include "device/family/rexroth_sydfec/pump.h"

#define NOMINAL_PRESSURE_INDEX 0x5208

/* The SYDFEC is older than object 0x1018, so it tells no vendor. */
static enum step_result take_type(struct run *run)
{
    if (run->sdo.result.outcome == SDO_DONE && run->found.identity.vendor == 0) {
        run->found.type = &sydfec_type;
    }
    return STEP_CONTINUE;
}

static const struct step recognising[] = {
    {"reading the identity", .read = {NOMINAL_PRESSURE_INDEX, 2}, .end = take_type},
    {.name = NULL},
};

static enum step_result refuse_address(struct run *run)
{
    return run_end(run, PROCEDURE_UNSUPPORTED,
                   "%s is a SYDFEC, whose node id is its rotary switch's position plus 1; turn "
                   "that, and switch it off and on",
                   run->label);
}

static const struct bitrate_code bitrates[] = {
    {1000000, 1000}, {615000, 615}, {500000, 500}, {250000, 250}, {125000, 125},
    {50000, 50},     {20000, 20},   {10000, 10},   {0},
};

const struct commissioning_hooks sydfec_commissioning = {
    .recognise.by_reading = recognising,
    .address.check = refuse_address,
    .bitrate = {bitrates, "10, 20, 50, 125, 250, 500, 615 and 1000", canopen_writing_bitrate,
                .index = 0x5B00, .size = 2, .needs_power_cycle = true},
    .store.sub = 2, /* it has only the sub-index for the communication objects */
};
