/* The sending side of the J1939 transport protocol. */

#include "can/j1939/transport.h"

/* J1939-21 asks for 50 to 200 ms. The rest allows for one packet leaving late. */
#define BROADCAST_GAP_US (55 * US_PER_MS)

/* Leaves half of a 250 kbit/s bus to the commands. */
#define PACKET_GAP_US 1300

#define NO_PACKET_LIMIT 0xFF

void transfers_forget(struct transfers *transfers)
{
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        transfers->slots[i].state = TRANSFER_FREE;
    }
}

static struct transfer *find_under_way(struct transfers *transfers, uint8_t destination)
{
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        struct transfer *transfer = &transfers->slots[i];
        if (transfer->state >= TRANSFER_WAITING && transfer->destination == destination) {
            return transfer;
        }
    }
    return NULL;
}

static void wait_for_answer(struct transfer *transfer, int64_t until_us)
{
    transfer->state = TRANSFER_WAITING;
    transfer->due_us = until_us;
}

static void announce(struct transfers *transfers, struct transfer *transfer, int64_t now_us)
{
    bool is_broadcast = transfer->destination == J1939_GLOBAL;
    unsigned packets = transport_packets(transfer->size);
    uint8_t head[] = {is_broadcast ? CONTROL_BAM : CONTROL_RTS, 0, 0, (uint8_t)packets,
                      NO_PACKET_LIMIT};
    put_le(head + 1, 2, (uint32_t)transfer->size);
    transport_send_control(transfers->outbox, transfer->destination, transfer->pgn, head);

    transfer->next_packet = 1;
    transfer->last_packet = packets;
    wait_for_answer(transfer, now_us + ANSWER_TIMEOUT_US);
    if (is_broadcast) {
        transfer->state = TRANSFER_SENDING;
        transfer->due_us = now_us + BROADCAST_GAP_US;
    }
}

static void announce_queued(struct transfers *transfers, int64_t now_us)
{
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        struct transfer *transfer = &transfers->slots[i];
        if (transfer->state == TRANSFER_QUEUED &&
            !find_under_way(transfers, transfer->destination)) {
            announce(transfers, transfer, now_us);
        }
    }
}

static void finish(struct transfers *transfers, struct transfer *transfer, int64_t now_us)
{
    transfer->state = TRANSFER_FREE;
    announce_queued(transfers, now_us);
}

static void give_up(struct transfers *transfers, struct transfer *transfer,
                    enum transport_abort reason, int64_t now_us)
{
    transport_send_abort(transfers->outbox, transfer->destination, transfer->pgn, reason);
    finish(transfers, transfer, now_us);
}

bool transfers_start(struct transfers *transfers, const struct message *message, int64_t now_us)
{
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        struct transfer *transfer = &transfers->slots[i];
        if (transfer->state != TRANSFER_FREE) {
            continue;
        }
        transfer->state = TRANSFER_QUEUED;
        transfer->pgn = message->pgn;
        transfer->destination = message->destination;
        transfer->size = message->size;
        /* The last packet is padded. */
        memset(transfer->data, 0xFF, sizeof transfer->data);
        memcpy(transfer->data, message->data, message->size);
        announce_queued(transfers, now_us);
        return true;
    }
    return false;
}

/* The receiver may ask for packets again, or for none, to pause the transfer. */
static void take_clear_to_send(struct transfers *transfers, struct transfer *transfer,
                               const struct message *control, int64_t now_us)
{
    unsigned count = control->data[1];
    unsigned first = control->data[2];
    unsigned packets = transport_packets(transfer->size);
    if (transfer->state == TRANSFER_SENDING) {
        give_up(transfers, transfer, ABORT_CTS_IN_TRANSFER, now_us);
    } else if (count == 0) {
        wait_for_answer(transfer, now_us + HOLD_TIMEOUT_US);
    } else if (first < 1 || first > packets) {
        give_up(transfers, transfer, ABORT_BAD_SEQUENCE, now_us);
    } else {
        transfer->state = TRANSFER_SENDING;
        transfer->next_packet = first;
        transfer->last_packet = first + count - 1 < packets ? first + count - 1 : packets;
        transfer->due_us = now_us;
    }
}

void transfers_take(struct transfers *transfers, const struct message *control, int64_t now_us)
{
    struct transfer *transfer = find_under_way(transfers, control->source);
    if (transfer == NULL || control->size != FRAME_MAX_LENGTH ||
        transport_pgn_in(control) != transfer->pgn) {
        return;
    }
    if (control->data[0] == CONTROL_CTS) {
        take_clear_to_send(transfers, transfer, control, now_us);
    } else if (control->data[0] == CONTROL_END || control->data[0] == CONTROL_ABORT) {
        finish(transfers, transfer, now_us);
    }
}

void transfers_advance(struct transfers *transfers, int64_t now_us)
{
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        struct transfer *transfer = &transfers->slots[i];
        if (transfer->state == TRANSFER_WAITING && now_us >= transfer->due_us) {
            give_up(transfers, transfer, ABORT_TIMEOUT, now_us);
        }
    }
}

static struct frame take_packet(struct transfers *transfers, struct transfer *transfer,
                                int64_t now_us)
{
    uint8_t data[FRAME_MAX_LENGTH] = {(uint8_t)transfer->next_packet};
    memcpy(data + 1, transfer->data + (size_t)(transfer->next_packet - 1) * PACKET_BYTES,
           PACKET_BYTES);
    struct message packet = {PGN_TRANSPORT_DATA, transfers->outbox->source, transfer->destination,
                             sizeof data, data};

    bool is_broadcast = transfer->destination == J1939_GLOBAL;
    if (transfer->next_packet++ < transfer->last_packet) {
        transfer->due_us = now_us + (is_broadcast ? BROADCAST_GAP_US : PACKET_GAP_US);
    } else if (is_broadcast) {
        finish(transfers, transfer, now_us);
    } else {
        wait_for_answer(transfer, now_us + ANSWER_TIMEOUT_US);
    }
    return message_to_frame(&packet, PRIORITY_TRANSPORT);
}

bool transfers_next_frame(struct transfers *transfers, struct frame *frame, int64_t now_us)
{
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        struct transfer *transfer = &transfers->slots[i];
        if (transfer->state == TRANSFER_SENDING && now_us >= transfer->due_us) {
            *frame = take_packet(transfers, transfer, now_us);
            return true;
        }
    }
    return false;
}

int64_t transfers_due_us(const struct transfers *transfers, enum transfer_state state)
{
    int64_t due_us = NEVER;
    for (size_t i = 0; i < MAX_TRANSFERS; i++) {
        if (transfers->slots[i].state == state) {
            due_us = earlier(due_us, transfers->slots[i].due_us);
        }
    }
    return due_us;
}
