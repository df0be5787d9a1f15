/* Joins the address claim and the transport protocol, and answers requests. */
#include "can/j1939/station.h"

#include "base/bytes.h"
#include "base/clock.h"
#include "base/text.h"
#include "can/j1939/claim.h"
#include "can/j1939/transport.h"

#include <stdlib.h>
#include <string.h>

#define IDENTITY_NUMBER_MASK 0x1FFFFFU
#define UNIT_SIZE 65

/* The number of fields, and then each with a star after it. */
static const char software_id[] = "\001valvegate " VALVEGATE_VERSION "*";

struct station {
    struct station_client client;
    struct claim claim;
    struct outbox outbox;
    struct receiver *receiver;
    struct transfers transfers;
    char component_id[UNIT_SIZE + 40];
};

/* Make, model, serial number and unit, in ASCII. A star in the unit would end its field. */
static void compose_component_id(struct station *station, const struct station_settings *settings)
{
    char unit[UNIT_SIZE];
    text_copy(unit, sizeof unit, settings->unit);
    for (char *letter = unit; *letter != '\0'; letter++) {
        if (*letter == '*' || (unsigned char)*letter > 0x7F) {
            *letter = '_';
        }
    }
    text_format(station->component_id, sizeof station->component_id, "*valvegate*%u*%s*",
                (unsigned)(settings->name & IDENTITY_NUMBER_MASK), unit);
}

struct station *station_create(const struct station_settings *settings,
                               const struct station_client *client)
{
    struct station *station = calloc(1, sizeof *station);
    if (station == NULL) {
        return NULL;
    }
    station->receiver = receiver_create(&station->outbox);
    if (station->receiver == NULL) {
        free(station);
        return NULL;
    }
    station->client = *client;
    station->claim = (struct claim){.address = settings->address, .name = settings->name};
    claim_end(&station->claim);
    station->outbox.source = settings->address;
    station->transfers.outbox = &station->outbox;
    compose_component_id(station, settings);
    return station;
}

void station_destroy(struct station *station)
{
    if (station != NULL) {
        receiver_destroy(station->receiver);
        free(station);
    }
}

static void forget_traffic(struct station *station)
{
    station->outbox.count = 0;
    receiver_forget(station->receiver);
    transfers_forget(&station->transfers);
}

void station_resume(struct station *station, int64_t now_us)
{
    claim_begin(&station->claim, now_us);
}

void station_suspend(struct station *station)
{
    claim_end(&station->claim);
    forget_traffic(station);
}

bool station_may_send(const struct station *station)
{
    return station->claim.state == CLAIM_STANDS;
}

bool station_hears_itself(const struct station *station)
{
    return station->claim.is_echoed;
}

bool station_send(struct station *station, const struct message *message, int64_t now_us)
{
    if (!station_may_send(station) || message->size > J1939_MAX_SIZE) {
        return false;
    }
    if (message->size > FRAME_MAX_LENGTH) {
        return transfers_start(&station->transfers, message, now_us);
    }
    outbox_add(&station->outbox, message->pgn, message->destination, message->data, message->size);
    return true;
}

void station_request(struct station *station, uint32_t pgn, uint8_t destination, int64_t now_us)
{
    uint8_t data[PGN_BYTES];
    put_le(data, PGN_BYTES, pgn);
    struct message request = {PGN_REQUEST, 0, destination, sizeof data, data};
    station_send(station, &request, now_us);
}

/* J1939-21 sends the refusal to everyone, with the requester's address inside. */
static void decline(struct station *station, const struct message *request,
                    enum acknowledgement reason)
{
    uint8_t data[FRAME_MAX_LENGTH] = {(uint8_t)reason, 0xFF, 0xFF, 0xFF, request->source};
    memcpy(data + FRAME_MAX_LENGTH - PGN_BYTES, request->data, PGN_BYTES);
    outbox_add(&station->outbox, PGN_ACKNOWLEDGEMENT, J1939_GLOBAL, data, sizeof data);
}

static const char *text_for(const struct station *station, uint32_t pgn)
{
    if (pgn == PGN_SOFTWARE_ID) {
        return software_id;
    }
    return pgn == PGN_COMPONENT_ID ? station->component_id : NULL;
}

/* A request to everyone is never declined, since most stations would have to decline it. */
static void answer(struct station *station, const struct message *request, int64_t now_us)
{
    uint32_t pgn = get_le(request->data, PGN_BYTES);
    if (pgn == PGN_ADDRESS_CLAIM) {
        return;
    }
    bool is_for_us = request->destination != J1939_GLOBAL;
    bool has_address = request->source < J1939_ADDRESS_COUNT;
    const char *text = text_for(station, pgn);
    struct message reply = {
        .pgn = pgn,
        .destination = is_for_us && has_address ? request->source : J1939_GLOBAL,
        .size = text != NULL ? strlen(text) : 0,
        .data = (const uint8_t *)text,
    };
    bool is_answered = text != NULL && station_send(station, &reply, now_us);
    if (!is_answered && is_for_us) {
        decline(station, request, text != NULL ? ACK_BUSY : ACK_NEGATIVE);
    }
}

static void take_transport(struct station *station, const struct message *frame, int64_t now_us)
{
    if (frame->pgn == PGN_TRANSPORT_CONTROL && frame->destination != J1939_GLOBAL) {
        transfers_take(&station->transfers, frame, now_us);
    }
    struct message whole;
    if (receiver_take(station->receiver, frame, &whole, now_us)) {
        station->client.received(station->client.context, &whole, now_us);
    }
}

static void take_part_in_claim(struct station *station, const struct message *message,
                               int64_t now_us)
{
    enum claim_state before = station->claim.state;
    claim_receive(&station->claim, message, now_us);
    bool had_address = before == CLAIM_WAITING || before == CLAIM_STANDS;
    if (had_address && station->claim.state == CLAIM_LOST) {
        forget_traffic(station);
        station->client.claim_lost(station->client.context, station->claim.winner, now_us);
    }
}

void station_receive(struct station *station, const struct frame *frame, int64_t now_us)
{
    struct message message;
    if (!message_from_frame(frame, &message)) {
        return;
    }
    take_part_in_claim(station, &message, now_us);
    if (!station_may_send(station)) {
        return;
    }
    uint8_t address = station->claim.address;
    bool concerns_us = message.source != address &&
                       (message.destination == address || message.destination == J1939_GLOBAL);
    if (message.pgn == PGN_TRANSPORT_CONTROL || message.pgn == PGN_TRANSPORT_DATA) {
        if (concerns_us) {
            take_transport(station, &message, now_us);
        }
        return;
    }
    if (concerns_us && message.pgn == PGN_REQUEST && message.size >= PGN_BYTES) {
        answer(station, &message, now_us);
    }
    station->client.received(station->client.context, &message, now_us);
}

void station_advance(struct station *station, int64_t now_us)
{
    bool could_send = station_may_send(station);
    claim_advance(&station->claim, now_us);
    if (!could_send && station_may_send(station)) {
        station->client.claim_stands(station->client.context, now_us);
    }
    receiver_advance(station->receiver, now_us);
    transfers_advance(&station->transfers, now_us);
}

bool station_next_frame(struct station *station, struct frame *frame, int64_t now_us)
{
    return claim_next_frame(&station->claim, frame, now_us) ||
           outbox_take(&station->outbox, frame) ||
           transfers_next_frame(&station->transfers, frame, now_us);
}

int64_t station_deadline(const struct station *station)
{
    int64_t deadline_us = earlier(station->claim.change_us, receiver_deadline(station->receiver));
    return earlier(deadline_us, transfers_due_us(&station->transfers, TRANSFER_WAITING));
}

int64_t station_next_frame_us(const struct station *station)
{
    return earlier(station->claim.announce_us,
                   transfers_due_us(&station->transfers, TRANSFER_SENDING));
}
