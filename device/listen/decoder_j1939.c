/* J1939 frames in words. A valve's messages are standard, so they need no configuration. */
#include "base/array.h"
#include "can/j1939/claim.h"
#include "can/j1939/transport.h"
#include "device/catalog.h"
#include "device/j1939/flow.h"
#include "device/j1939/trouble.h"
#include "device/listen/decoder_internal.h"

#include <inttypes.h>

#define MAX_CODES_SHOWN 8

static void describe_pgn(struct decoded *decoded, uint32_t pgn)
{
    static const struct {
        uint32_t pgn;
        const char *name;
    } names[] = {
        {PGN_ADDRESS_CLAIM, "address claim"}, {PGN_DM1, "DM1, active errors"},
        {PGN_DM2, "DM2, past errors"},        {PGN_DM3, "DM3, clear past errors"},
        {PGN_SOFTWARE_ID, "software"},        {PGN_COMPONENT_ID, "component"},
    };
    append(decoded, "PGN %u (0x%04X", pgn, pgn);
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        if (names[i].pgn == pgn) {
            append(decoded, ": %s", names[i].name);
        }
    }
    append(decoded, ")");
}

static const struct valve_type *type_of(const struct decoded *decoded)
{
    return decoded->valve != NULL ? decoded->valve->type : catalog_standard_type(PROTOCOL_J1939);
}

/* A command goes to a valve's number, and to no address. */
static void describe_valve_command(const struct decoder *decoder, const struct message *message,
                                   struct decoded *decoded)
{
    unsigned number = message->pgn - PGN_VALVE_COMMAND;
    struct command command;
    decoded->kind = "command";
    decoded->valve = decoder->numbered[number];
    decoded->address = decoded->valve != NULL ? decoded->valve->address : NO_STATION;
    if (flow_decode_command(message, &command)) {
        describe_command(decoded, type_of(decoded), &command);
    } else {
        append(decoded, "a command that is short, or out of range");
    }
    append(decoded, ", for valve %u from 0x%02X", number, message->source);
}

static void describe_flow(const struct message *message, struct decoded *decoded)
{
    const struct valve_type *type = type_of(decoded);
    struct feedback feedback;
    decoded->kind = "actual";
    if (flow_decode_estimate(catalog_j1939_family(type), message, &feedback)) {
        describe_feedback(decoded, type, &feedback);
    } else {
        append(decoded, "a flow message that is short, or out of range");
    }
}

static void describe_troubles(const struct message *message, struct decoded *decoded)
{
    const struct j1939_family *family = catalog_j1939_family(type_of(decoded));
    struct trouble_entry entries[MAX_CODES_SHOWN];
    size_t count = trouble_read(message, entries, MAX_CODES_SHOWN);
    decoded->kind = "error";
    decoded->is_cyclic = message->pgn == PGN_DM1;
    append(decoded, "%s errors:%s", message->pgn == PGN_DM1 ? "active" : "past",
           count == 0 ? " none" : "");
    for (size_t i = 0; i < count; i++) {
        char text[ERROR_TEXT_SIZE];
        uint32_t code = entries[i].code;
        append(decoded, "%s 0x%06X %s (SPN %u, FMI %u, occurrence %u)", i > 0 ? ";" : "", code,
               trouble_describe(family, code, text, sizeof text).text, trouble_code_spn(code),
               trouble_code_fmi(code), entries[i].occurrences);
    }
}

static void describe_claim(const struct message *message, struct decoded *decoded)
{
    decoded->kind = "claim";
    append(decoded, "%s, NAME 0x%016" PRIX64,
           message->source == J1939_NULL_ADDRESS ? "cannot claim an address" : "claims its address",
           claim_name_in(message));
}

static void describe_acknowledgement(const struct message *message, struct decoded *decoded)
{
    decoded->kind = "request";
    append(decoded, "%s ", message->data[0] == ACK_POSITIVE ? "confirms" : "declines");
    describe_pgn(decoded, transport_pgn_in(message));
}

static void describe_message(const struct decoder *decoder, const struct message *message,
                             struct decoded *decoded)
{
    uint32_t pgn = message->pgn;
    if (pgn - PGN_VALVE_COMMAND < MAX_AUX_VALVES) {
        describe_valve_command(decoder, message, decoded);
    } else if (pgn - PGN_VALVE_FLOW < MAX_AUX_VALVES) {
        describe_flow(message, decoded);
    } else if ((pgn == PGN_DM1 || pgn == PGN_DM2) && message->size >= TROUBLE_MIN_SIZE) {
        describe_troubles(message, decoded);
    } else if (pgn == PGN_ADDRESS_CLAIM && message->size == NAME_BYTES) {
        describe_claim(message, decoded);
    } else if (pgn == PGN_ACKNOWLEDGEMENT && message->size == FRAME_MAX_LENGTH) {
        describe_acknowledgement(message, decoded);
    } else if (pgn == PGN_REQUEST && message->size >= PGN_BYTES) {
        decoded->kind = "request";
        append(decoded, "request from 0x%02X for ", message->source);
        describe_pgn(decoded, get_le(message->data, PGN_BYTES));
        bool is_for_all = message->destination == J1939_GLOBAL;
        decoded->address = is_for_all ? NO_STATION : message->destination;
        decoded->valve = decoder->stations[message->destination];
    } else {
        decoded->is_cyclic = true;
        describe_pgn(decoded, pgn);
        append(decoded, ", %zu bytes", message->size);
    }
}

/* The last packet of a long message is described as the whole message. */
static void describe_transport(struct decoder *decoder, const struct message *message,
                               int64_t now_us, struct decoded *decoded)
{
    struct message whole;
    if (decoder->receiver == NULL) {
        decoder->receiver = receiver_create(&decoder->unsent);
    }
    if (decoder->receiver != NULL) {
        receiver_advance(decoder->receiver, now_us);
    }
    if (decoder->receiver != NULL && receiver_take(decoder->receiver, message, &whole, now_us)) {
        describe_message(decoder, &whole, decoded);
        return;
    }
    decoded->kind = "transport";
    if (message->pgn == PGN_TRANSPORT_DATA || message->size < FRAME_MAX_LENGTH) {
        append(decoded, "part %u of a long message", message->data[0]);
        return;
    }
    unsigned control = message->data[0];
    if (control == CONTROL_BAM || control == CONTROL_RTS) {
        append(decoded, "announces %u bytes of ", get_le(message->data + 1, 2));
    } else {
        append(decoded, "%s ", control == CONTROL_ABORT ? "gives up" : "flow control for");
    }
    describe_pgn(decoded, transport_pgn_in(message));
}

static bool is_uds(uint32_t id)
{
    for (size_t i = 0; catalog_family_at(i) != NULL; i++) {
        const struct j1939_family *family = catalog_family_at(i)->j1939;
        if (family != NULL && family->uds_mask != 0 && (id & family->uds_mask) == family->uds_id) {
            return true;
        }
    }
    return false;
}

void decode_j1939_frame(struct decoder *decoder, const struct frame *frame, int64_t now_us,
                        struct decoded *decoded)
{
    struct message message;
    if (is_uds(frame->id) && !frame->remote) {
        decoded->kind = "uds";
        append(decoded, "UDS, service 0x%02X", frame->data[1]);
        return;
    }
    if (!message_from_frame(frame, &message)) {
        append(decoded, "no J1939 message");
        return;
    }
    decoded->address = message.source;
    decoded->valve = decoder->stations[message.source];
    if (message.pgn == PGN_TRANSPORT_CONTROL || message.pgn == PGN_TRANSPORT_DATA) {
        describe_transport(decoder, &message, now_us, decoded);
    } else {
        describe_message(decoder, &message, decoded);
    }
}
