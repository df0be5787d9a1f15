/* How the Rexroth IFB-P and IAC-P valves are recognised, and get their address and bit rate. */
#include "can/canopen/ids.h"
#include "device/commissioning/canopen.h"
#include "device/family/rexroth_valve/profibus_telegram.h"
#include "device/family/rexroth_valve/rexroth.h"

#define VENDOR 0x24
#define ADDRESS_INDEX 0x4200
#define BITRATE_INDEX 0x4201
#define CONTROLLER_MODE_INDEX 0x6043
#define DEFAULT_ADDRESS 1

/* Any CiA 408 valve has a controller mode, so `run->number` notes whether Rexroth made this one. */
static enum step_result read_mode(struct run *run)
{
    enum sdo_outcome outcome = run->sdo.result.outcome;
    run->number = outcome == SDO_DONE || run->found.identity.vendor == VENDOR;
    return outcome == SDO_TIMED_OUT ? STEP_SKIP : target_read(run, CONTROLLER_MODE_INDEX, 0);
}

static enum step_result take_mode(struct run *run)
{
    if (run->sdo.result.outcome == SDO_DONE && run->number != 0) {
        run->found.type = rexroth_type_of_mode((int8_t)target_number(run, 1));
    }
    return STEP_CONTINUE;
}

static const struct step recognising[] = {
    {"reading the identity", .read = {BITRATE_INDEX, 0}},
    {"reading the identity", read_mode, .end = take_mode},
    {.name = NULL},
};

/* On PROFIBUS the controller mode can be read only after a set-up, which a scan does not make. */
static const struct valve_type *likely_type(unsigned telegram, const struct valve *configured)
{
    const struct valve_type *spool = &rexroth_types[REXROTH_IFB];
    const struct valve_type *type = &rexroth_types[REXROTH_IAC_PQ];
    if (configured != NULL && valve_spec_of(configured)->type != spool) {
        type = valve_spec_of(configured)->type;
    }
    return telegram < rexroth_usual_telegram(type) ? spool : type;
}

static void recognise_slave(struct run *run, struct found_device *device, size_t data_size)
{
    unsigned telegram = process_telegram_of_size(data_size);
    if (device->identity.product == REXROTH_DP_IDENT && telegram != 0) {
        device->type = likely_type(telegram, run->context->valves[device->address]);
        device->telegram = (uint8_t)telegram;
    }
    bool is_guess = device->type != NULL && device->type != &rexroth_types[REXROTH_IFB];
    if (is_guess && run->report->advice[0] == '\0') {
        run_advise(run, "A scan cannot tell the three IAC-P types apart. If the type is wrong, the "
                        "gateway names the right one once the valve is configured.");
    }
}

static enum step_result check_method(struct run *run)
{
    if (run->order.method != METHOD_USUAL) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "%s has neither LSS nor UDS; leave out --via",
                       run->label);
    }
    return STEP_CONTINUE;
}

/* If the valve does not have its programmed address now, it will not follow a new one either. */
static enum step_result program_address(struct run *run)
{
    uint32_t programmed = target_number(run, 1);
    if (programmed == run->order.value) {
        return preconditions_begin_writing(run) == STEP_END ? STEP_END : STEP_SKIP;
    }
    bool is_valid = programmed >= 1 && programmed <= MAX_NODE_ID;
    if ((is_valid ? programmed : DEFAULT_ADDRESS) != run->address) {
        return run_end(run, PROCEDURE_UNSUPPORTED,
                       "%s does not follow its programmed address, %u: its DIL switches B5 to B0 "
                       "set it, or it has not been restarted since; set the switches to the new "
                       "address, or all to 0",
                       run->label, programmed);
    }
    return target_write(run, ADDRESS_INDEX, 0, 1, run->order.value);
}

static const struct step setting_address[] = {
    {"reading the programmed address", .read = {ADDRESS_INDEX, 0}, .end = target_check},
    {"writing the address", program_address, .end = target_check},
    {"restarting", .list = canopen_restarting_as_new},
    {.name = NULL},
};

static enum step_result refuse_store(struct run *run)
{
    return run_end(run, PROCEDURE_UNSUPPORTED,
                   "%s is a %s, which keeps each write by itself, and has neither a store nor "
                   "defaults to restore; `valvectl restore` puts a backup back",
                   run->label, run->found.type->name);
}

/* These are not CiA's codes. */
static const struct bitrate_code bitrates[] = {
    {1000000, 0}, {500000, 5}, {250000, 7}, {125000, 9}, {100000, 10},
    {50000, 11},  {20000, 12}, {10000, 13}, {0},
};

const struct commissioning_hooks rexroth_commissioning = {
    .recognise = {.by_reading = recognising, .slave = recognise_slave},
    .address = {.check = check_method,
                .steps = setting_address,
                .not_kept_advice = "Set its DIL switches B5 to B0 to 0. Switch it off and on."},
    .bitrate = {bitrates, "10, 20, 50, 100, 125, 250, 500 and 1000", canopen_writing_bitrate,
                .index = BITRATE_INDEX, .size = 1,
                .mismatch_advice =
                    "It had stored another rate than it runs at. Unless it has not been "
                    "restarted since, its DIL switches B7 and B6 set the rate: put both at 0."},
    .store.check = refuse_store,
    .hides_sdo_size = true,
};
