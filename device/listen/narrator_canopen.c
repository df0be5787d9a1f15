/* CANopen frames in words: a configured device's by its family, and the others by CiA 301. */
#include "base/bytes.h"
#include "device/canopen/error_codes.h"
#include "device/listen/narration.h"
#include "valve/parameter_text.h"

#include <string.h>

#define ID_BLOCK 0x80U
#define ID_TIME 0x100U
#define ID_LSS_RESPONSE 0x7E4U
#define ID_LSS_REQUEST 0x7E5U
#define SHOWN_TEXT_BYTES 64
#define MAX_NUMBER_BYTES 4
#define UNREADABLE "that does not fit its type or its mapping"

static void tell_subject(const struct narrator *narrator, unsigned node, struct telling *telling)
{
    telling->address = (int)node;
    telling->valve = narrator->nodes[node];
}

static void tell_nmt(const struct narrator *narrator, const struct frame *frame,
                     struct telling *telling)
{
    static const char *const commands[UINT8_MAX + 1] = {
        [0x01] = "start",
        [0x02] = "stop",
        [0x80] = "enter pre-operational",
        [0x81] = "reset",
        [0x82] = "reset communication",
    };
    const char *command = frame->length >= 2 ? commands[frame->data[0]] : NULL;
    unsigned node = frame->data[1];
    telling->kind = "nmt";
    if (command == NULL || node > MAX_NODE_ID) {
        tell(telling, "NMT: no known command");
        return;
    }
    tell(telling, "NMT: %s%s", command, node == 0 ? ", all nodes" : "");
    if (node != 0) {
        tell_subject(narrator, node, telling);
    }
}

static void tell_state(const struct frame *frame, struct telling *telling)
{
    static const char *const states[UINT8_MAX + 1] = {
        [NMT_BOOT_UP] = "has booted",
        [NMT_STOPPED] = "alive: stopped",
        [NMT_OPERATIONAL] = "alive: operational",
        [NMT_PRE_OPERATIONAL] = "alive: pre-operational",
    };
    const char *state = frame->length > 0 ? states[watch_state_of(frame->data[0])] : NULL;
    bool is_boot_up = !frame->remote && state == states[NMT_BOOT_UP];
    telling->kind = is_boot_up ? "boot" : "guard";
    telling->is_cyclic = !is_boot_up;
    if (frame->remote) {
        tell(telling, "guarding request");
    } else {
        tell(telling, "%s", state != NULL ? state : "alive: in no known state");
    }
}

static void tell_emergency(struct portrait *portrait, const struct frame *frame,
                           struct telling *telling)
{
    struct emcy emcy;
    telling->kind = "error";
    if (!emcy_decode(frame, &emcy)) {
        tell(telling, "emergency message without a code");
        return;
    }
    if (portrait != NULL) {
        portrait_take_emcy(portrait, &emcy);
    }
    if (emcy.code == EMCY_NO_ERROR) {
        tell(telling, "no error any more");
    } else if (portrait == NULL) {
        tell(telling, "error 0x%04X, register 0x%02X", emcy.code, emcy.error_register);
    } else {
        struct device_error error = error_of_code(portrait->family, emcy.code);
        tell(telling, "error 0x%04X: %s", error.code, error.text);
    }
}

/* ---- SDO ---- */

static void tell_data(const struct parameter *row, double nominal_bar,
                      const struct sdo_result *result, struct telling *telling)
{
    char text[PARAMETER_TEXT_SIZE];
    bool is_text = row != NULL ? row->type == DATA_TEXT : result->size > MAX_NUMBER_BYTES;
    if (is_text) {
        parameter_format_text(result->data, result->size, text, sizeof text);
        bool is_cut = strlen(text) > SHOWN_TEXT_BYTES;
        tell(telling, " = \"%.*s\"%s", SHOWN_TEXT_BYTES, text, is_cut ? "..." : "");
    } else if (row != NULL &&
               parameter_format_with_unit(row, parameter_decode(row, result->data, result->size),
                                          nominal_bar, text, sizeof text)) {
        tell(telling, " = %s", text);
    } else {
        tell(telling, " = 0x%X", get_le(result->data, result->size));
    }
}

static const struct parameter *tell_object(const struct sdo_transfer *transfer, const char *verb,
                                           struct telling *telling)
{
    const struct valve_spec *valve = telling->valve;
    struct parameter_address address = {transfer->index, transfer->sub, 0};
    const struct parameter *row =
        valve != NULL ? dictionary_at(valve->type->dictionary, address) : NULL;
    tell(telling, "%s 0x%04X:%02X%s%s", verb, transfer->index, transfer->sub,
         row != NULL ? " " : "", row != NULL ? row->name : "");
    return row;
}

static void tell_sdo(struct narrator *narrator, const struct frame *frame, bool is_request,
                     struct telling *telling)
{
    struct portrait *portrait = narrator->portraits[telling->address];
    struct sdo_tap *tap = portrait != NULL ? &portrait->tap : &narrator->taps[telling->address];
    double nominal_bar = portrait != NULL ? portrait->setup.facts.nominal_pressure_bar : 0;
    const struct sdo_transfer *transfer = &tap->transfer;
    bool has_ended = is_request ? sdo_tap_request(tap, frame) : sdo_tap_response(tap, frame);
    telling->kind = "sdo";
    if (has_ended && transfer->result.outcome == SDO_ABORTED) {
        tell_object(transfer, is_request ? "given up:" : "refused:", telling);
        tell(telling, ": %s (0x%08X)", sdo_abort_text(transfer->result.abort_code),
             transfer->result.abort_code);
    } else if (has_ended) {
        const struct parameter *row =
            tell_object(transfer, transfer->write ? "has taken" : "gives", telling);
        tell_data(row, nominal_bar, &transfer->result, telling);
    } else if (tap->phase == SDO_INITIATING && is_request) {
        const struct parameter *row =
            tell_object(transfer, transfer->write ? "write" : "read", telling);
        if (tap->has_all_data) {
            tell_data(row, nominal_bar, &transfer->result, telling);
        }
    } else if (tap->phase == SDO_IN_SEGMENTS) {
        tell_object(transfer, "part of", telling);
    } else {
        tell(telling, "SDO %s, of a transfer that is not followed",
             is_request ? "request" : "answer");
    }
    bool is_read = has_ended ? transfer->result.outcome == SDO_DONE : tap->phase == SDO_INITIATING;
    telling->is_cyclic = is_read && !transfer->write;
    telling->object = (uint32_t)transfer->index << 8 | transfer->sub;
    if (has_ended && portrait != NULL) {
        portrait_learn_from(portrait, transfer);
    }
}

/* ---- By identifier ---- */

static void tell_actual(struct portrait *portrait, const struct frame *frame,
                        struct telling *telling)
{
    struct feedback feedback;
    enum gathering gathering = portrait_read_feedback(portrait, frame, &feedback);
    telling->is_cyclic = true;
    if (gathering == FEEDBACK_WHOLE) {
        tell_feedback(telling, portrait->spec.type, &feedback);
    } else if (gathering == FEEDBACK_IN_PART) {
        tell(telling, "actual: the first of two PDOs");
    } else {
        tell(telling, "a PDO " UNREADABLE);
    }
}

/* False unless the frame is one of those that only its family can explain. */
static bool tell_own(struct portrait *portrait, const struct frame *frame, struct telling *telling)
{
    const struct valve_type *type = portrait->spec.type;
    struct command command;
    switch (portrait_classify(portrait, frame)) {
    case HEARD_COMMAND:
        telling->kind = "command";
        if (portrait_read_command(portrait, frame, &command)) {
            tell_command(telling, type, &command);
        } else {
            tell(telling, "a command " UNREADABLE);
        }
        return true;
    case HEARD_FEEDBACK:
        telling->kind = "actual";
        tell_actual(portrait, frame, telling);
        return true;
    case HEARD_EMERGENCY:
        tell_emergency(portrait, frame, telling);
        return true;
    case HEARD_STOP:
        telling->kind = "command";
        tell(telling, "command: %s", mode_name(MODE_EMERGENCY_STOP));
        return true;
    case HEARD_BOOT_UP:
        portrait_restarted(portrait);
        telling->kind = "boot";
        tell(telling, "has booted");
        return true;
    default:
        return false;
    }
}

static void tell_predefined(struct narrator *narrator, const struct frame *frame,
                            struct telling *telling)
{
    unsigned node = frame->id % ID_BLOCK;
    unsigned base = frame->id - node;
    bool is_pdo = base >= ID_TPDO1 && base <= ID_RPDO4;
    bool is_service = base == ID_EMCY || base == ID_SDO_REQUEST || base == ID_SDO_RESPONSE;
    if (node == 0 || !(is_pdo || base == ID_NODE_STATE || (is_service && !frame->remote))) {
        telling->is_cyclic = true;
        tell(telling, "an identifier that CANopen leaves free");
        return;
    }
    tell_subject(narrator, node, telling);
    if (is_pdo) {
        unsigned place = (base - ID_TPDO1) / ID_BLOCK;
        telling->kind = "pdo";
        telling->is_cyclic = true;
        tell(telling, "%s%cPDO%u", frame->remote ? "request for " : "", place % 2 == 0 ? 'T' : 'R',
             place / 2 + 1);
    } else if (base == ID_NODE_STATE) {
        tell_state(frame, telling);
    } else if (base == ID_EMCY) {
        tell_emergency(NULL, frame, telling);
    } else {
        tell_sdo(narrator, frame, base == ID_SDO_REQUEST, telling);
    }
}

void narrate_canopen(struct narrator *narrator, const struct frame *frame, struct telling *telling)
{
    for (unsigned node = 1; node <= MAX_NODE_ID; node++) {
        struct portrait *portrait = narrator->portraits[node];
        if (portrait != NULL && portrait_classify(portrait, frame) != HEARD_NOTHING) {
            tell_subject(narrator, node, telling);
            if (tell_own(portrait, frame, telling)) {
                return;
            }
        }
    }
    if (frame->id == ID_NMT && !frame->remote) {
        tell_nmt(narrator, frame, telling);
    } else if (frame->id == ID_SYNC || frame->id == ID_TIME) {
        telling->kind = "sync";
        telling->is_cyclic = true;
        tell(telling, "%s", frame->id == ID_SYNC ? "SYNC" : "time stamp");
    } else if (frame->id == ID_LSS_REQUEST || frame->id == ID_LSS_RESPONSE) {
        telling->kind = "lss";
        tell(telling, "LSS %s 0x%02X", frame->id == ID_LSS_REQUEST ? "request" : "answer",
             frame->data[0]);
    } else {
        tell_predefined(narrator, frame, telling);
    }
}
