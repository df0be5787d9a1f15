/* Brings a device into the LSS configuration state and out again, also after a failure. */
#include "can/canopen/ids.h"
#include "device/commissioning/canopen.h"

#define LSS_TIMEOUT_MS 2000

/* A device does not answer a stop or a global switch, so a pause follows each. */
#define SWITCH_PAUSE_MS 20

bool lss_is_global(const struct run *run)
{
    return run->order.method == METHOD_LSS_GLOBAL;
}

static enum step_result require_alone(struct run *run)
{
    size_t count = run->report->device_count;
    for (size_t node_id = 1; node_id <= MAX_NODE_ID; node_id++) {
        const struct presence *presence = &run->presences[node_id];
        count += presence->answers == 0 && presence->is_heard ? 1 : presence->answers;
    }
    if (run->lss_progress == LSS_SCAN_LOST) {
        return run_end(run, PROCEDURE_NO_ANSWER,
                       "the devices on %s could not be counted, and a global change would reach "
                       "them all",
                       run->context->spec->name);
    }
    if (count > 1) {
        return run_end(run, PROCEDURE_SEVERAL_DEVICES,
                       "%zu devices answer on %s, and a global change would reach them all; leave "
                       "out --via, or unplug the others",
                       count, run->context->spec->name);
    }
    return STEP_CONTINUE;
}

static enum step_result forget_devices(struct run *run)
{
    run->report->device_count = 0;
    return STEP_CONTINUE;
}

const struct step lss_checking_alone[] = {
    {"counting the nodes", forget_devices, .list = canopen_sweeping},
    {"counting the devices", .list = canopen_finding_unaddressed, .end = require_alone},
    {.name = NULL},
};

static bool answers_request(struct run *run, const struct frame *frame)
{
    return lss_is_answer(frame, (enum lss_answer)run->transaction.frame.data[0]);
}

enum step_result lss_ask(struct run *run, struct frame request)
{
    return transaction_ask(run, request, answers_request, LSS_TIMEOUT_MS);
}

enum step_result lss_ask_to_store(struct run *run)
{
    return lss_ask(run, lss_store());
}

static const char *refusal_text(const struct frame *answer)
{
    if (answer->data[0] == LSS_STORED) {
        return "it cannot store the change";
    }
    return answer->data[0] == LSS_NODE_ID_SET ? "it does not take that node id"
                                              : "it does not have that bit rate";
}

static enum step_result require_lss_answer(struct run *run)
{
    if (!run->transaction.is_answered) {
        return run_end(run, PROCEDURE_NO_ANSWER, "%s does not answer LSS", run->label);
    }
    return STEP_CONTINUE;
}

enum step_result lss_check(struct run *run)
{
    const struct frame *answer = &run->transaction.answer;
    if (run->transaction.is_answered && answer->data[1] != 0) {
        return run_end(run, PROCEDURE_REFUSED, "%s refuses: %s (LSS error %u)", run->label,
                       refusal_text(answer), answer->data[1]);
    }
    return require_lss_answer(run);
}

static enum step_result stop_device(struct run *run)
{
    if (preconditions_begin_writing(run) == STEP_END) {
        return STEP_END;
    }
    run->is_in_lss = true;
    if (run->address == NO_ADDRESS) {
        return STEP_SKIP;
    }
    run->needs_restart = true;
    return transaction_ask(run, canopen_nmt_frame(NMT_STOP, lss_is_global(run) ? 0 : run->address),
                           NULL, SWITCH_PAUSE_MS);
}

/* Before a selective switch, all devices are sent to the waiting state. */
static enum step_result switch_all(struct run *run)
{
    return transaction_ask(run, lss_switch_global(lss_is_global(run)), NULL, SWITCH_PAUSE_MS);
}

static bool is_selection(struct run *run, const struct frame *frame)
{
    (void)run;
    return lss_is_answer(frame, LSS_SELECTED);
}

static enum step_result select_by_part(struct run *run)
{
    const struct identity *identity = &run->found.identity;
    struct lss_address address = {
        {identity->vendor, identity->product, identity->revision, identity->serial}};
    unsigned part = run_round(run);
    struct frame frame = lss_switch_selective(&address, part);
    return part + 1 < LSS_PARTS ? transaction_send(run, frame)
                                : transaction_ask(run, frame, is_selection, LSS_TIMEOUT_MS);
}

static enum step_result check_selection(struct run *run)
{
    return run_round(run) + 1 < LSS_PARTS ? STEP_REPEAT : require_lss_answer(run);
}

const struct step lss_entering[] = {
    {"stopping the device", .begin = stop_device},
    {"switching the LSS state", .begin = switch_all},
    {"selecting the device", select_by_part, check_selection, .unless = lss_is_global},
    {.name = NULL},
};

static enum step_result note_left(struct run *run)
{
    run->is_in_lss = run->is_in_lss && run->is_cut_off;
    return STEP_CONTINUE;
}

static enum step_result switch_to_waiting(struct run *run)
{
    return run->is_in_lss ? transaction_ask(run, lss_switch_global(false), NULL, SWITCH_PAUSE_MS)
                          : STEP_SKIP;
}

const struct step lss_leaving[] = {
    {"leaving the configuration state", switch_to_waiting, .end = note_left},
    {.name = NULL},
};

/* ---- After a failure ---- */

static bool is_left_stopped(const struct run *run)
{
    return run->needs_restart && run->address != NO_ADDRESS;
}

/* The device may have taken its new node id, stored or not, on leaving the configuration state. */
static bool may_have_moved(const struct run *run)
{
    return run->needs_restart && run->may_have_new_address && run->address != run->order.value;
}

static enum step_result reset_at_new_address(struct run *run)
{
    return transaction_send(run, canopen_nmt_frame(NMT_RESET_NODE, (uint8_t)run->order.value));
}

static const struct step releasing[] = {
    {"leaving the configuration state", .list = lss_leaving},
    {"restarting the device", reset_at_new_address, .when = may_have_moved},
    {"restarting the device", target_reset, .when = is_left_stopped},
    {.name = NULL},
};

static uint32_t first_bitrate(const struct run *run)
{
    return run->order.at_bitrate != 0 ? run->order.at_bitrate : run->context->spec->bitrate;
}

/* The link is at the new bit rate, but the device may still be at the old one. */
static bool may_be_left_behind(const struct run *run)
{
    return run->needs_restart && !run->transaction.is_answered &&
           run->context->bitrate != first_bitrate(run);
}

static enum step_result return_to_first_bitrate(struct run *run)
{
    run->is_in_lss = true;
    return transaction_set_bitrate(run, first_bitrate(run));
}

/* A stop puts some devices into their fault state, and only a restart clears that fully. */
const struct step canopen_cleanup[] = {
    {"releasing the device", .list = releasing},
    {"releasing the device", return_to_first_bitrate, .list = releasing,
     .when = may_be_left_behind},
    {.name = NULL},
};
