/* Tells what a CANopen node is, by reading only. */
#include "base/text.h"
#include "device/commissioning/canopen.h"
#include "device/drivers.h"
#include "device/family/danfoss_pve/pve.h"
#include "device/family/rexroth_sydfec/pump.h"
#include "device/family/rexroth_valve/canopen.h"

#include <string.h>

#define REXROTH_VENDOR 0x24

bool found_pve_ci(const struct run *run)
{
    return run->found.type != NULL && catalog_canopen_family(run->found.type) == &danfoss_pve_ci;
}

bool found_sydfec(const struct run *run)
{
    return run->found.type != NULL && catalog_canopen_family(run->found.type) == &rexroth_sydfec;
}

bool found_rexroth_valve(const struct run *run)
{
    return run->found.type != NULL && !found_pve_ci(run) && !found_sydfec(run);
}

enum clue {
    CLUE_DEVICE_TYPE,
    CLUE_VENDOR,
    CLUE_PRODUCT,
    CLUE_REVISION,
    CLUE_SERIAL,
    CLUE_NAME,
    CLUE_DESCRIPTION,
    CLUE_HARDWARE,
    CLUE_SOFTWARE,
    CLUE_NOMINAL_PRESSURE,
    CLUE_BITRATE_CODE,
    CLUE_CONTROLLER_MODE,
    CLUE_COUNT,
};

static const struct {
    uint16_t index;
    uint8_t sub;
} clues[CLUE_COUNT] = {
    {0x1000, 0}, {0x1018, 1}, {0x1018, 2}, {0x1018, 3}, {0x1018, 4}, {0x1008, 0},
    {0x6053, 0}, {0x1009, 0}, {0x100A, 0}, {0x5208, 2}, {0x4201, 0}, {0x6043, 0},
};

static enum step_result read_clue(struct run *run)
{
    unsigned clue = run_round(run);
    if (clue == CLUE_DEVICE_TYPE) {
        run->found = (struct found_device){.address = run->address};
        run->has_rexroth_object = false;
    }
    bool is_known = run->found.type != NULL && clue >= CLUE_NOMINAL_PRESSURE;
    return clue == CLUE_COUNT || is_known ? STEP_SKIP
                                          : target_read(run, clues[clue].index, clues[clue].sub);
}

static void take_text(char *out, const struct sdo_result *result)
{
    int length = (int)strnlen((const char *)result->data, result->size);
    while (length > 0 && result->data[length - 1] == ' ') {
        length--;
    }
    if (out[0] == '\0') {
        text_format(out, IDENTITY_TEXT_SIZE, "%.*s", length, (const char *)result->data);
    }
}

static void note_clue(struct run *run, enum clue clue)
{
    struct found_device *found = &run->found;
    struct identity *identity = &found->identity;
    uint32_t *numbers[] = {&identity->device_type, &identity->vendor, &identity->product,
                           &identity->revision, &identity->serial};
    char *texts[] = {identity->name, identity->name, identity->hardware, identity->software};
    if (clue < CLUE_NAME) {
        *numbers[clue] = target_number(run, 4);
        found->type = pve_type_of(identity);
    } else if (clue < CLUE_NOMINAL_PRESSURE) {
        take_text(texts[clue - CLUE_NAME], &run->sdo.result);
    } else if (clue == CLUE_NOMINAL_PRESSURE) {
        /* It is older than object 0x1018. */
        found->type = identity->vendor == 0 ? &sydfec_type : NULL;
    } else if (clue == CLUE_BITRATE_CODE) {
        run->has_rexroth_object = true;
    } else if (run->has_rexroth_object || identity->vendor == REXROTH_VENDOR) {
        /* Any CiA 408 valve has a controller mode, so that alone tells nothing. */
        found->type = rexroth_type_of_mode((int8_t)target_number(run, 1));
    }
}

static enum step_result take_clue(struct run *run)
{
    if (run->sdo.result.outcome == SDO_DONE) {
        note_clue(run, (enum clue)run_round(run));
    }
    return run->sdo.result.outcome == SDO_TIMED_OUT ? STEP_CONTINUE : STEP_REPEAT;
}

const struct step canopen_identifying[] = {
    {"reading the identity", read_clue, .end = take_clue},
    {.name = NULL},
};

static enum step_result require_one(struct run *run)
{
    if (run->presences[run->address].answers > 1) {
        return run_end(run, PROCEDURE_SEVERAL_DEVICES,
                       "several devices answer as node %u on %s; unplug all but one", run->address,
                       run->context->spec->name);
    }
    return STEP_CONTINUE;
}

static enum step_result require_answer(struct run *run)
{
    return run->sdo.result.outcome == SDO_TIMED_OUT ? target_check(run) : STEP_CONTINUE;
}

const struct step canopen_recognising[] = {
    {"looking for the device", .list = canopen_probing, .end = require_one},
    {"reading the identity", .list = canopen_identifying, .end = require_answer},
    {.name = NULL},
};

const struct step canopen_taking_target[] = {
    {"reserving the valve", preconditions_reserve_target, .end = preconditions_confirm},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"borrowing the valve", .list = preconditions_pausing},
    {"recognising the device", .list = canopen_recognising},
    {.name = NULL},
};
