/* CANopen frames in words: a configured device's by its family, and the others by CiA 301. */
#include "base/bytes.h"
#include "device/canopen/error_list.h"
#include "device/listen/decoder_internal.h"
#include "valve/parameter/text.h"

#include <string.h>

#define ID_BLOCK 0x80U
#define ID_TIME 0x100U
#define ID_LSS_RESPONSE 0x7E4U
#define ID_LSS_REQUEST 0x7E5U
#define SHOWN_TEXT_BYTES 64
#define MAX_NUMBER_BYTES 4
#define UNREADABLE "that does not fit its type or its mapping"

static void set_subject(const struct decoder *decoder, unsigned node, struct decoded *decoded)
{
    decoded->address = (int)node;
    decoded->valve = decoder->nodes[node];
}

static void describe_nmt(const struct decoder *decoder, const struct frame *frame,
                         struct decoded *decoded)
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
    decoded->kind = "nmt";
    if (command == NULL || node > MAX_NODE_ID) {
        append(decoded, "NMT: no known command");
        return;
    }
    append(decoded, "NMT: %s%s", command, node == 0 ? ", all nodes" : "");
    if (node != 0) {
        set_subject(decoder, node, decoded);
    }
}

static void describe_state(const struct frame *frame, struct decoded *decoded)
{
    static const char *const states[UINT8_MAX + 1] = {
        [NMT_BOOT_UP] = "has booted",
        [NMT_STOPPED] = "alive: stopped",
        [NMT_OPERATIONAL] = "alive: operational",
        [NMT_PRE_OPERATIONAL] = "alive: pre-operational",
    };
    const char *state = frame->length > 0 ? states[watch_state_of(frame->data[0])] : NULL;
    bool is_boot_up = !frame->remote && state == states[NMT_BOOT_UP];
    decoded->kind = is_boot_up ? "boot" : "guard";
    decoded->is_cyclic = !is_boot_up;
    if (frame->remote) {
        append(decoded, "guarding request");
    } else {
        append(decoded, "%s", state != NULL ? state : "alive: in no known state");
    }
}

static void describe_emergency(struct observed_device *observed, const struct frame *frame,
                               struct decoded *decoded)
{
    struct emcy emcy;
    decoded->kind = "error";
    if (!emcy_decode(frame, &emcy)) {
        append(decoded, "emergency message without a code");
        return;
    }
    if (observed != NULL) {
        observed_device_take_emcy(observed, &emcy);
    }
    if (emcy.code == EMCY_NO_ERROR) {
        append(decoded, "no error any more");
    } else if (observed == NULL) {
        append(decoded, "error 0x%04X, register 0x%02X", emcy.code, emcy.error_register);
    } else {
        struct device_error error = error_of_code(observed->family, emcy.code);
        append(decoded, "error 0x%04X: %s", error.code, error.text);
    }
}

/* ---- SDO ---- */

static void describe_data(const struct parameter *row, double nominal_bar,
                          const struct sdo_result *result, struct decoded *decoded)
{
    char text[PARAMETER_TEXT_SIZE];
    bool is_text = row != NULL ? row->type == DATA_TEXT : result->size > MAX_NUMBER_BYTES;
    if (is_text) {
        parameter_format_text(result->data, result->size, text, sizeof text);
        bool is_cut = strlen(text) > SHOWN_TEXT_BYTES;
        append(decoded, " = \"%.*s\"%s", SHOWN_TEXT_BYTES, text, is_cut ? "..." : "");
    } else if (row != NULL &&
               parameter_format_with_unit(row, parameter_decode(row, result->data, result->size),
                                          nominal_bar, text, sizeof text)) {
        append(decoded, " = %s", text);
    } else {
        append(decoded, " = 0x%X", get_le(result->data, result->size));
    }
}

static const struct parameter *describe_object(const struct sdo_transfer *transfer,
                                               const char *verb, struct decoded *decoded)
{
    const struct valve_spec *valve = decoded->valve;
    struct parameter_address address = {transfer->index, transfer->sub, 0};
    const struct parameter *row =
        valve != NULL ? dictionary_at(valve->type->dictionary, address) : NULL;
    append(decoded, "%s 0x%04X:%02X%s%s", verb, transfer->index, transfer->sub,
           row != NULL ? " " : "", row != NULL ? row->name : "");
    return row;
}

static void describe_sdo(struct decoder *decoder, const struct frame *frame, bool is_request,
                         struct decoded *decoded)
{
    struct observed_device *observed = decoder->observed[decoded->address];
    struct sdo_tap *tap = observed != NULL ? &observed->tap : &decoder->taps[decoded->address];
    double nominal_bar = observed != NULL ? observed->setup.facts.nominal_pressure_bar : 0;
    const struct sdo_transfer *transfer = &tap->transfer;
    bool has_ended = is_request ? sdo_tap_request(tap, frame) : sdo_tap_response(tap, frame);
    decoded->kind = "sdo";
    if (has_ended && transfer->result.outcome == SDO_ABORTED) {
        describe_object(transfer, is_request ? "given up:" : "refused:", decoded);
        append(decoded, ": %s (0x%08X)", sdo_abort_text(transfer->result.abort_code),
               transfer->result.abort_code);
    } else if (has_ended) {
        const struct parameter *row =
            describe_object(transfer, transfer->write ? "has taken" : "gives", decoded);
        describe_data(row, nominal_bar, &transfer->result, decoded);
    } else if (tap->phase == SDO_INITIATING && is_request) {
        const struct parameter *row =
            describe_object(transfer, transfer->write ? "write" : "read", decoded);
        if (tap->has_all_data) {
            describe_data(row, nominal_bar, &transfer->result, decoded);
        }
    } else if (tap->phase == SDO_IN_SEGMENTS) {
        describe_object(transfer, "part of", decoded);
    } else {
        append(decoded, "SDO %s, of a transfer that is not followed",
               is_request ? "request" : "answer");
    }
    bool is_read = has_ended ? transfer->result.outcome == SDO_DONE : tap->phase == SDO_INITIATING;
    decoded->is_cyclic = is_read && !transfer->write;
    decoded->object = (uint32_t)transfer->index << 8 | transfer->sub;
    if (has_ended && observed != NULL) {
        observed_device_learn_from(observed, transfer);
    }
}

/* ---- By identifier ---- */

static void describe_actual(struct observed_device *observed, const struct frame *frame,
                            struct decoded *decoded)
{
    struct feedback feedback;
    enum gathering gathering = observed_device_read_feedback(observed, frame, &feedback);
    decoded->is_cyclic = true;
    if (gathering == FEEDBACK_WHOLE) {
        describe_feedback(decoded, observed->spec.type, &feedback);
    } else if (gathering == FEEDBACK_IN_PART) {
        append(decoded, "actual: the first of two PDOs");
    } else {
        append(decoded, "a PDO " UNREADABLE);
    }
}

/* Describes a frame that only the device's family can decode. False for any other frame. */
static bool describe_own(struct observed_device *observed, const struct frame *frame,
                         struct decoded *decoded)
{
    const struct valve_type *type = observed->spec.type;
    struct command command;
    switch (observed_device_classify(observed, frame)) {
    case KIND_COMMAND:
        decoded->kind = "command";
        if (observed_device_read_command(observed, frame, &command)) {
            describe_command(decoded, type, &command);
        } else {
            append(decoded, "a command " UNREADABLE);
        }
        return true;
    case KIND_FEEDBACK:
        decoded->kind = "actual";
        describe_actual(observed, frame, decoded);
        return true;
    case KIND_EMERGENCY:
        describe_emergency(observed, frame, decoded);
        return true;
    case KIND_STOP:
        decoded->kind = "command";
        append(decoded, "command: %s", mode_name(MODE_EMERGENCY_STOP));
        return true;
    case KIND_BOOT_UP:
        observed_device_restarted(observed);
        decoded->kind = "boot";
        append(decoded, "has booted");
        return true;
    default:
        return false;
    }
}

static void describe_predefined(struct decoder *decoder, const struct frame *frame,
                                struct decoded *decoded)
{
    unsigned node = frame->id % ID_BLOCK;
    unsigned base = frame->id - node;
    bool is_pdo = base >= ID_TPDO1 && base <= ID_RPDO4;
    bool is_service = base == ID_EMCY || base == ID_SDO_REQUEST || base == ID_SDO_RESPONSE;
    if (node == 0 || !(is_pdo || base == ID_NODE_STATE || (is_service && !frame->remote))) {
        decoded->is_cyclic = true;
        append(decoded, "an identifier that CANopen leaves free");
        return;
    }
    set_subject(decoder, node, decoded);
    if (is_pdo) {
        unsigned place = (base - ID_TPDO1) / ID_BLOCK;
        decoded->kind = "pdo";
        decoded->is_cyclic = true;
        append(decoded, "%s%cPDO%u", frame->remote ? "request for " : "",
               place % 2 == 0 ? 'T' : 'R', place / 2 + 1);
    } else if (base == ID_NODE_STATE) {
        describe_state(frame, decoded);
    } else if (base == ID_EMCY) {
        describe_emergency(NULL, frame, decoded);
    } else {
        describe_sdo(decoder, frame, base == ID_SDO_REQUEST, decoded);
    }
}

void decode_canopen_frame(struct decoder *decoder, const struct frame *frame,
                          struct decoded *decoded)
{
    for (unsigned node = 1; node <= MAX_NODE_ID; node++) {
        struct observed_device *observed = decoder->observed[node];
        if (observed != NULL && observed_device_classify(observed, frame) != KIND_OTHER) {
            set_subject(decoder, node, decoded);
            if (describe_own(observed, frame, decoded)) {
                return;
            }
        }
    }
    if (frame->id == ID_NMT && !frame->remote) {
        describe_nmt(decoder, frame, decoded);
    } else if (frame->id == ID_SYNC || frame->id == ID_TIME) {
        decoded->kind = "sync";
        decoded->is_cyclic = true;
        append(decoded, "%s", frame->id == ID_SYNC ? "SYNC" : "time stamp");
    } else if (frame->id == ID_LSS_REQUEST || frame->id == ID_LSS_RESPONSE) {
        decoded->kind = "lss";
        append(decoded, "LSS %s 0x%02X", frame->id == ID_LSS_REQUEST ? "request" : "answer",
               frame->data[0]);
    } else {
        describe_predefined(decoder, frame, decoded);
    }
}
