/* The list of CANopen's procedures, the simple ones among them, and their SDO and NMT steps. */
#include "device/commissioning/canopen.h"
#include "base/bytes.h"
#include "can/canopen/ids.h"

#include <string.h>

/* A device answers a store only when it has finished. */
#define ACTION_TIMEOUT_MS 3000
#define SIGNATURE_BYTES 4

#define BOOT_TIMEOUT_MS 5000
#define AWAITING_ROUNDS (BOOT_TIMEOUT_MS / SDO_TIMEOUT_MS)

enum step_result target_read(struct run *run, uint16_t index, uint8_t sub)
{
    return transaction_sdo(run, &(struct sdo_request){.index = index, .sub = sub});
}

static enum step_result begin_write(struct run *run, const struct sdo_request *request)
{
    if (preconditions_begin_writing(run) == STEP_END) {
        return STEP_END;
    }
    run->has_written = true;
    return transaction_sdo(run, request);
}

enum step_result target_write(struct run *run, uint16_t index, uint8_t sub, size_t size,
                              uint32_t value)
{
    struct sdo_request request = {index, sub, true, run_hooks(run)->hides_sdo_size, .size = size};
    put_le(request.data, size, value);
    return begin_write(run, &request);
}

/* Signatures are sent without a size, as the manuals print them. */
enum step_result target_write_signature(struct run *run, uint16_t index, uint8_t sub,
                                        const char *signature)
{
    struct sdo_request request = {
        index,
        sub,
        true,
        .hide_size = true,
        .timeout_ms = ACTION_TIMEOUT_MS,
        .size = SIGNATURE_BYTES,
    };
    memcpy(request.data, signature, SIGNATURE_BYTES);
    return begin_write(run, &request);
}

uint32_t target_number(const struct run *run, size_t size)
{
    return sdo_result_number(&run->sdo.result, size);
}

enum step_result target_check(struct run *run)
{
    const struct sdo_request *request = &run->sdo.request;
    const struct sdo_result *result = &run->sdo.result;
    if (result->outcome == SDO_TIMED_OUT) {
        return run_end(run, PROCEDURE_NO_ANSWER, "%s does not answer%s", run->label,
                       request->write ? "; the write may have been made"
                                      : "; check its supply, cable, address and bit rate");
    }
    if (result->outcome == SDO_ABORTED) {
        return run_end(run, PROCEDURE_REFUSED, "%s refuses 0x%04X:%02X: %s (0x%08X)", run->label,
                       request->index, request->sub, sdo_abort_text(result->abort_code),
                       result->abort_code);
    }
    return STEP_CONTINUE;
}

struct frame canopen_nmt_frame(uint8_t command, uint8_t node_id)
{
    return (struct frame){.id = ID_NMT, .length = 2, .data = {command, node_id}};
}

/* Some devices send an empty emergency message in place of the boot-up message. */
static bool is_boot_up_of(const struct frame *frame, uint32_t node_id)
{
    if (frame->extended || frame->remote) {
        return false;
    }
    return (frame->id == ID_NODE_STATE + node_id && frame->length >= 1 && frame->data[0] == 0) ||
           (frame->id == ID_EMCY + node_id && frame->length == 0);
}

bool target_has_booted(struct run *run, const struct frame *frame)
{
    return is_boot_up_of(frame, run->address) ||
           (run->order.kind == PROCEDURE_ADDRESS && is_boot_up_of(frame, run->order.value));
}

enum step_result target_reset(struct run *run)
{
    return transaction_ask(run, canopen_nmt_frame(NMT_RESET_NODE, run->address), target_has_booted,
                           BOOT_TIMEOUT_MS);
}

enum step_result target_note_reset(struct run *run)
{
    run->needs_restart = false;
    return STEP_CONTINUE;
}

static enum step_result ask_once(struct run *run)
{
    return transaction_sdo(run, &(struct sdo_request){.index = 0x1000, .single_try = true});
}

static enum step_result check_presence(struct run *run)
{
    if (run->sdo.result.outcome != SDO_TIMED_OUT) {
        return STEP_CONTINUE;
    }
    if (run_round(run) + 1 < AWAITING_ROUNDS) {
        return STEP_REPEAT;
    }
    run_advise(run, "Switch the device off and on, and find it with `valvectl scan`.");
    return run_end(run, PROCEDURE_NO_ANSWER, "%s has not come back as node %u at %u bit/s",
                   run->label, run->address, run->context->bitrate);
}

const struct step target_awaiting[] = {
    {"waiting for the device to come back", ask_once, .end = check_presence},
    {.name = NULL},
};

const struct step target_restarting[] = {
    {"restarting the device", target_reset, .end = target_note_reset},
    {"waiting for the device", .list = target_awaiting},
    {.name = NULL},
};

/* ---- Storing the settings, restoring the defaults, and restarting ---- */

#define STORE_INDEX 0x1010
#define RESTORE_INDEX 0x1011

static uint8_t store_sub(const struct run *run)
{
    uint8_t sub = run_hooks(run)->store.sub;
    return sub != 0 ? sub : 1;
}

static enum step_result require_store(struct run *run)
{
    step_action *check = run_hooks(run)->store.check;
    return check != NULL ? check(run) : STEP_CONTINUE;
}

static enum step_result save(struct run *run)
{
    return target_write_signature(run, STORE_INDEX, store_sub(run), "save");
}

enum step_result canopen_load_defaults(struct run *run)
{
    return target_write_signature(run, RESTORE_INDEX, store_sub(run), "load");
}

/* The pause comes before the check: a silent device may be storing too, and a reset may follow. */
const struct step canopen_saving[] = {
    {"storing", .begin = save},
    {"storing", .wait_ms = EEPROM_PAUSE_MS, .end = target_check},
    {.name = NULL},
};

static const struct step storing[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_store},
    {"storing", .list = canopen_saving, .done = "has stored its settings"},
    {.name = NULL},
};

enum step_result canopen_confirm_defaults(struct run *run)
{
    run_caution(run, "%s will lose its stored settings, such as its PDO identifiers and mapping.",
                run->label);
    return preconditions_confirm(run);
}

static const struct step restoring[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_store},
    {"asking for confirmation", .begin = canopen_confirm_defaults},
    {"restoring the defaults", .begin = canopen_load_defaults},
    {"restoring the defaults", .wait_ms = EEPROM_PAUSE_MS, .end = target_check},
    {"restarting", .list = target_restarting, .done = DEFAULTS_RESTORED},
    {.name = NULL},
};

static enum step_result commit(struct run *run)
{
    run->is_committed = true;
    return STEP_CONTINUE;
}

static enum step_result require_sign_of_life(struct run *run)
{
    const struct presence *presence = &run->presences[run->address];
    if (run->transaction.is_answered || presence->answers > 0 || presence->is_heard) {
        return STEP_CONTINUE;
    }
    return run_end(run, PROCEDURE_NO_ANSWER,
                   "%s does not answer, and has sent no boot-up message; check its supply, cable, "
                   "address and bit rate",
                   run->label);
}

/* A silent device gets the reset too: it may be stopped, and a restart ends that. */
static const struct step restarting[] = {
    {"reserving the valve", preconditions_reserve_target, .end = preconditions_confirm},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"borrowing the valve", .list = preconditions_pausing},
    {"looking for the device", .list = canopen_probing, .end = commit},
    {"sending the restart command", target_reset, .end = require_sign_of_life},
    {"waiting for the device", .list = target_awaiting, .done = "has restarted"},
    {.name = NULL},
};

const struct procedure_set canopen_procedures = {
    .scripts =
        {
            [PROCEDURE_SCAN] = canopen_scanning,
            [PROCEDURE_SCAN_BITRATES] = canopen_scanning_bitrates,
            [PROCEDURE_ADDRESS] = canopen_readdressing,
            [PROCEDURE_BITRATE] = canopen_changing_bitrate,
            [PROCEDURE_STORE] = storing,
            [PROCEDURE_RESTORE_DEFAULTS] = restoring,
            [PROCEDURE_RESTART] = restarting,
        },
    .unsupported_text = "CANopen has no such procedure",
    .cleanup = canopen_cleanup,
};
