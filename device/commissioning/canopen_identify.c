/* Reads a CANopen node's identity, and lets the families recognise it. It writes nothing. */
#include "base/array.h"
#include "base/text.h"
#include "device/commissioning/canopen.h"

#include <string.h>

/* The five numbers of struct identity, and then its texts. A name may be in one of two objects. */
static const struct sdo_address objects[] = {
    {0x1000, 0}, {0x1018, 1}, {0x1018, 2}, {0x1018, 3}, {0x1018, 4},
    {0x1008, 0}, {0x6053, 0}, {0x1009, 0}, {0x100A, 0},
};

static enum step_result read_object(struct run *run)
{
    unsigned round = run_round(run);
    if (round == 0) {
        run->found = (struct found_device){.address = run->address};
    }
    return round < ARRAY_LENGTH(objects)
               ? target_read(run, objects[round].index, objects[round].sub)
               : STEP_SKIP;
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

static enum step_result take_object(struct run *run)
{
    struct identity *identity = &run->found.identity;
    uint32_t *numbers[] = {&identity->device_type, &identity->vendor, &identity->product,
                           &identity->revision, &identity->serial};
    char *texts[] = {identity->name, identity->name, identity->hardware, identity->software};
    unsigned round = run_round(run);
    if (run->sdo.result.outcome == SDO_DONE && round < ARRAY_LENGTH(numbers)) {
        *numbers[round] = target_number(run, 4);
        run->found.type = hooks_type_of_identity(identity);
    } else if (run->sdo.result.outcome == SDO_DONE) {
        take_text(texts[round - ARRAY_LENGTH(numbers)], &run->sdo.result);
    }
    return run->sdo.result.outcome == SDO_TIMED_OUT ? STEP_CONTINUE : STEP_REPEAT;
}

/* The catalog's last family is asked first, so an older family's test cannot claim its devices. */
static enum step_result ask_next_family(struct run *run)
{
    size_t count = 0;
    while (hooks_at(count) != NULL) {
        count++;
    }
    if (run->found.type != NULL || run->sdo.result.outcome == SDO_TIMED_OUT ||
        run_round(run) == count) {
        return STEP_SKIP;
    }
    return run_use_steps(run, hooks_at(count - 1 - run_round(run))->recognise.by_reading);
}

const struct step canopen_identifying[] = {
    {"reading the identity", read_object, .end = take_object},
    {"reading the identity", ask_next_family, .end = step_repeat},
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
