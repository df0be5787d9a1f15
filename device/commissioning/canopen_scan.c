/* Finds CANopen devices, and identifies them. Nothing here writes to one. */
#include "base/array.h"
#include "base/bytes.h"
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/catalog.h"
#include "device/commissioning/canopen.h"

#include <string.h>

#define DEVICE_TYPE_INDEX 0x1000
#define FLUID_POWER_PROFILE 408 /* in the low 16 bits of the device type */
#define PROBE_TIMEOUT_MS 300
#define CHANNEL_POLL_MS 5

/* In a fast scan, silence for this long means that a bit of the LSS address is set. */
#define LSS_SILENCE_MS 100

/* Several devices may answer an LSS request. A late answer must not count for the next request. */
#define LSS_ECHO_MS 5

/* A fast scan has about 130 requests, and one late answer makes it fail. */
#define LSS_RETRIES 3

/* ---- Who answers ---- */

static struct frame probe_frame(uint8_t node_id)
{
    struct sdo_client client;
    struct frame frame;
    sdo_init(&client, node_id);
    sdo_start(&client, &(struct sdo_request){.index = DEVICE_TYPE_INDEX});
    sdo_take_frame(&client, &frame, 0);
    return frame;
}

/* A stopped node answers no SDO, but may send a heartbeat. That is noted separately. */
static bool count_answer(struct run *run, const struct frame *frame)
{
    uint32_t node_id = frame->id & MAX_NODE_ID;
    if (frame->extended || frame->remote || node_id == 0) {
        return false;
    }
    if (frame->id == ID_SDO_RESPONSE + node_id && get_le(frame->data + 1, 2) == DEVICE_TYPE_INDEX &&
        run->presences[node_id].answers < UINT8_MAX) {
        run->presences[node_id].answers++;
    }
    run->presences[node_id].is_heard |= frame->id == ID_NODE_STATE + node_id;
    return false;
}

static enum step_result begin_counting(struct run *run)
{
    memset(run->presences, 0, sizeof run->presences);
    run->listener = count_answer;
    return STEP_CONTINUE;
}

static enum step_result probe(struct run *run)
{
    return transaction_ask(run, probe_frame(run->address), NULL, PROBE_TIMEOUT_MS);
}

const struct step canopen_probing[] = {
    {"listening", .begin = begin_counting},
    {"asking who has the address", .begin = probe},
    {.name = NULL},
};

static bool is_asked_by_driver(const struct run *run, size_t address)
{
    return run->context->valves[address] != NULL && !run->context->is_exclusive &&
           run->reservations[address].pause != PAUSE_ALL;
}

static enum step_result probe_next(struct run *run)
{
    unsigned node_id = run_round(run) + 1;
    if (node_id > MAX_NODE_ID) {
        return STEP_SKIP;
    }
    return is_asked_by_driver(run, node_id) ? STEP_CONTINUE
                                            : transaction_send(run, probe_frame((uint8_t)node_id));
}

static enum step_result end_counting(struct run *run)
{
    run->listener = NULL;
    for (size_t node_id = 1; node_id <= MAX_NODE_ID; node_id++) {
        if (is_asked_by_driver(run, node_id)) {
            bool is_there = valve_is_in_contact(run->context->valves[node_id]);
            run->presences[node_id] = (struct presence){.answers = is_there ? 1 : 0};
        }
    }
    return STEP_CONTINUE;
}

const struct step canopen_sweeping[] = {
    {"listening", .begin = begin_counting},
    {"asking every node id", probe_next, .end = step_repeat},
    {"waiting for the last answers", .wait_ms = PROBE_TIMEOUT_MS, .end = end_counting},
    {.name = NULL},
};

/* ---- Devices without a node id ---- */

static bool is_lss_identification(struct run *run, const struct frame *frame)
{
    (void)run;
    return lss_is_answer(frame, LSS_IDENTIFIED);
}

static enum step_result ask_lss_bit(struct run *run)
{
    return transaction_ask(run, lss_scan_question(&run->lss_scan), is_lss_identification,
                           LSS_SILENCE_MS);
}

static enum step_result await_lss_echoes(struct run *run)
{
    run->is_in_lss |= run->transaction.is_answered;
    run->lss_progress = lss_scan_take(&run->lss_scan, run->transaction.is_answered);
    return transaction_wait(run, NULL, LSS_ECHO_MS);
}

static const struct step asking_lss_bit[] = {
    {"asking for devices without a node id", ask_lss_bit, .end = await_lss_echoes},
    {.name = NULL},
};

static bool is_listed(const struct run *run, const struct identity *identity)
{
    for (size_t i = 0; i < run->report->device_count; i++) {
        const struct found_device *device = &run->report->devices[i];
        if (device->address == NO_ADDRESS && device->identity.vendor == identity->vendor &&
            device->identity.product == identity->product &&
            device->identity.serial == identity->serial) {
            return true;
        }
    }
    return false;
}

/*
 * A device that has been found stays in the configuration state, where CiA 305 says that it no
 * longer answers. Some go on answering, and so hide the others. Then the scan also searches for the
 * highest address.
 */
static enum step_result take_lss_bit(struct run *run)
{
    if (run->lss_progress == LSS_SCAN_GOING_ON) {
        return STEP_REPEAT;
    }
    const uint32_t *parts = run->lss_scan.address.parts;
    struct found_device device = {NO_ADDRESS,
                                  .identity = {.vendor = parts[0], parts[1], parts[2], parts[3]}};
    device.type = hooks_type_of_identity(&device.identity);
    bool sought_highest = run->lss_scan.seeks_highest;
    run->lss_scan = (struct lss_scan){0};
    if (run->lss_progress == LSS_SCAN_LOST && run->lss_losses++ < LSS_RETRIES) {
        run->lss_scan.seeks_highest = sought_highest;
        return STEP_REPEAT;
    }
    if (run->lss_progress == LSS_SCAN_LOST) {
        run_advise(run, "A device without a node id was lost while it was being identified; "
                        "try again.");
    }
    if (run->lss_progress != LSS_SCAN_FOUND) {
        return STEP_CONTINUE;
    }
    if (is_listed(run, &device.identity)) {
        run->lss_scan.seeks_highest = !sought_highest;
        return sought_highest ? STEP_CONTINUE : STEP_REPEAT;
    }
    return run_add_device(run, &device) != NULL && !sought_highest ? STEP_REPEAT : STEP_CONTINUE;
}

const struct step canopen_finding_unaddressed[] = {
    {"looking for devices without a node id", .list = asking_lss_bit, .end = take_lss_bit},
    {"leaving the configuration state", .list = lss_leaving},
    {.name = NULL},
};

/* ---- The scan ---- */

static enum step_result await_channel(struct run *run)
{
    return preconditions_pause_driver(run, run->address, PAUSE_REQUESTS)
               ? STEP_SKIP
               : transaction_wait(run, NULL, CHANNEL_POLL_MS);
}

/* A node that stopped answering midway may still belong to a family with its own driver. */
static bool is_other_valve(const struct run *run)
{
    return run->found.type == NULL && run->sdo.result.outcome != SDO_TIMED_OUT &&
           (run->found.identity.device_type & UINT16_MAX) == FLUID_POWER_PROFILE;
}

static enum step_result list_node(struct run *run)
{
    preconditions_pause_driver(run, run->address, PAUSE_NONE);
    run->found.is_shared = run->presences[run->address].answers > 1;
    struct found_device *device = run_add_device(run, &run->found);
    if (device != NULL && is_other_valve(run)) {
        device->type = catalog_standard_type(PROTOCOL_CANOPEN);
    }
    return STEP_CONTINUE;
}

static const struct step listing_node[] = {
    {"waiting for the node's driver", await_channel, .end = step_repeat},
    {"reading the identity", .list = canopen_identifying, .end = list_node},
    {.name = NULL},
};

static enum step_result find_next_node(struct run *run)
{
    unsigned node_id = run_round(run) == 0 ? 1 : run->address + 1U;
    for (; node_id <= MAX_NODE_ID; node_id++) {
        const struct presence *presence = &run->presences[node_id];
        run->address = (uint8_t)node_id;
        if ((presence->answers > 0 || presence->is_heard) &&
            !scan_add_configured(run, run->address)) {
            return STEP_CONTINUE;
        }
    }
    return STEP_SKIP;
}

static const struct step listing[] = {
    {"asking every node id", .list = canopen_sweeping},
    {"identifying the nodes", find_next_node, step_repeat, .list = listing_node},
    {"looking for devices without a node id", .list = canopen_finding_unaddressed},
    {.name = NULL},
};

const struct step canopen_scanning[] = {
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"scanning", .list = listing, .end = scan_conclude},
    {.name = NULL},
};

const struct step canopen_scanning_bitrates[] = {
    {"trying the bit rates", scan_next_bitrate, step_repeat, .list = listing},
    {"reporting", .begin = scan_conclude},
    {.name = NULL},
};

/* ---- Reading a node's identity, and letting the families recognise it ---- */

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
