/* The receiving side of the J1939 transport protocol. */

#include "can/j1939/transport.h"

#include <stdlib.h>

/* Packets for each CTS. A longer burst would hold up the commands on a slow link. */
#define WINDOW_PACKETS 16U

#define SESSION_COUNT ((size_t)2 * J1939_ADDRESS_COUNT)

struct session {
    bool is_open;
    uint32_t pgn;
    size_t size;
    unsigned received;
    unsigned window;
    unsigned window_end;
    int64_t deadline_us;
};

/* The buffers are apart from the sessions, so that unused ones take no memory. */
struct receiver {
    struct outbox *outbox;
    int64_t alarm_us;
    struct session sessions[SESSION_COUNT];
    uint8_t buffers[SESSION_COUNT][J1939_MAX_SIZE];
};

static size_t place_of(uint8_t source, bool is_broadcast)
{
    return (is_broadcast ? J1939_ADDRESS_COUNT : 0U) + source;
}

static unsigned fewer(unsigned a, unsigned b)
{
    return a < b ? a : b;
}

struct receiver *receiver_create(struct outbox *outbox)
{
    struct receiver *receiver = calloc(1, sizeof *receiver);
    if (receiver != NULL) {
        receiver->outbox = outbox;
        receiver->alarm_us = NEVER;
    }
    return receiver;
}

void receiver_destroy(struct receiver *receiver)
{
    free(receiver);
}

void receiver_forget(struct receiver *receiver)
{
    memset(receiver->sessions, 0, sizeof receiver->sessions);
    receiver->alarm_us = NEVER;
}

static void wait_until(struct receiver *receiver, struct session *session, int64_t deadline_us)
{
    session->deadline_us = deadline_us;
    receiver->alarm_us = earlier(receiver->alarm_us, deadline_us);
}

static void clear_to_send(struct receiver *receiver, struct session *session, uint8_t peer,
                          int64_t now_us)
{
    unsigned count = fewer(session->window, transport_packets(session->size) - session->received);
    session->window_end = session->received + count;
    const uint8_t head[] = {CONTROL_CTS, (uint8_t)count, (uint8_t)(session->received + 1), 0xFF,
                            0xFF};
    transport_send_control(receiver->outbox, peer, session->pgn, head);
    wait_until(receiver, session, now_us + FIRST_PACKET_TIMEOUT_US);
}

/* A new announcement replaces the one before it, which its sender has given up. */
static void open_session(struct receiver *receiver, struct session *session,
                         const struct message *frame, int64_t now_us)
{
    bool is_broadcast = frame->destination == J1939_GLOBAL;
    size_t size = get_le(frame->data + 1, 2);
    unsigned limit = frame->data[4] > 0 ? frame->data[4] : WINDOW_PACKETS;
    *session = (struct session){
        .is_open = size > FRAME_MAX_LENGTH && transport_packets(size) == frame->data[3],
        .pgn = transport_pgn_in(frame),
        .size = size,
        .window = fewer(limit, WINDOW_PACKETS),
    };
    if (is_broadcast) {
        wait_until(receiver, session, now_us + PACKET_TIMEOUT_US);
    } else if (session->is_open) {
        clear_to_send(receiver, session, frame->source, now_us);
    } else {
        transport_send_abort(receiver->outbox, frame->source, session->pgn,
                             size > J1939_MAX_SIZE ? ABORT_TOO_LARGE : ABORT_OTHER);
    }
}

static void take_control(struct receiver *receiver, struct session *session,
                         const struct message *frame, int64_t now_us)
{
    unsigned opening = frame->destination == J1939_GLOBAL ? CONTROL_BAM : CONTROL_RTS;
    if (frame->data[0] == opening) {
        open_session(receiver, session, frame, now_us);
    } else if (frame->data[0] == CONTROL_ABORT && transport_pgn_in(frame) == session->pgn) {
        session->is_open = false;
    }
}

static void acknowledge(struct receiver *receiver, const struct session *session, uint8_t peer)
{
    uint8_t head[] = {CONTROL_END, 0, 0, (uint8_t)session->received, 0xFF};
    put_le(head + 1, 2, (uint32_t)session->size);
    transport_send_control(receiver->outbox, peer, session->pgn, head);
}

/* True if that was the last packet. */
static bool take_packet(struct receiver *receiver, size_t place, const struct message *frame,
                        int64_t now_us)
{
    struct session *session = &receiver->sessions[place];
    bool is_for_us = frame->destination != J1939_GLOBAL;
    if (frame->data[0] != session->received + 1) {
        session->is_open = false;
        if (is_for_us) {
            transport_send_abort(receiver->outbox, frame->source, session->pgn, ABORT_BAD_SEQUENCE);
        }
        return false;
    }
    memcpy(receiver->buffers[place] + (size_t)session->received * PACKET_BYTES, frame->data + 1,
           PACKET_BYTES);
    session->received++;
    session->is_open = session->received < transport_packets(session->size);
    if (is_for_us && !session->is_open) {
        acknowledge(receiver, session, frame->source);
    } else if (is_for_us && session->received == session->window_end) {
        clear_to_send(receiver, session, frame->source, now_us);
    } else {
        wait_until(receiver, session, now_us + PACKET_TIMEOUT_US);
    }
    return !session->is_open;
}

bool receiver_take(struct receiver *receiver, const struct message *frame, struct message *whole,
                   int64_t now_us)
{
    if (frame->size != FRAME_MAX_LENGTH || frame->source >= J1939_ADDRESS_COUNT) {
        return false;
    }
    size_t place = place_of(frame->source, frame->destination == J1939_GLOBAL);
    struct session *session = &receiver->sessions[place];
    if (frame->pgn == PGN_TRANSPORT_CONTROL) {
        take_control(receiver, session, frame, now_us);
        return false;
    }
    if (!session->is_open || !take_packet(receiver, place, frame, now_us)) {
        return false;
    }
    *whole = (struct message){session->pgn, frame->source, frame->destination, session->size,
                              receiver->buffers[place]};
    return true;
}

void receiver_advance(struct receiver *receiver, int64_t now_us)
{
    if (now_us < receiver->alarm_us) {
        return;
    }
    receiver->alarm_us = NEVER;
    for (size_t place = 0; place < SESSION_COUNT; place++) {
        struct session *session = &receiver->sessions[place];
        if (!session->is_open) {
            continue;
        }
        session->is_open = now_us < session->deadline_us;
        if (session->is_open) {
            wait_until(receiver, session, session->deadline_us);
        } else if (place < J1939_ADDRESS_COUNT) {
            transport_send_abort(receiver->outbox, (uint8_t)place, session->pgn, ABORT_TIMEOUT);
        }
    }
}

int64_t receiver_deadline(const struct receiver *receiver)
{
    return receiver->alarm_us;
}
