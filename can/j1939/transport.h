/* The transport protocol of J1939-21, for messages of more than 8 bytes. */
#ifndef CAN_J1939_TRANSPORT_H
#define CAN_J1939_TRANSPORT_H

#include "base/bytes.h"
#include "base/clock.h"
#include "can/j1939/message.h"

#include <string.h>

#define PACKET_BYTES 7U
#define CONTROL_HEAD_BYTES 5

/* T1 to T4. */
#define PACKET_TIMEOUT_US (750 * US_PER_MS)
#define FIRST_PACKET_TIMEOUT_US (1250 * US_PER_MS)
#define ANSWER_TIMEOUT_US (1250 * US_PER_MS)
#define HOLD_TIMEOUT_US (1050 * US_PER_MS)

enum transport_control {
    CONTROL_RTS = 16,
    CONTROL_CTS = 17,
    CONTROL_END = 19,
    CONTROL_BAM = 32,
    CONTROL_ABORT = 255,
};

enum transport_abort {
    ABORT_BUSY = 1,
    ABORT_TIMEOUT = 3,
    ABORT_CTS_IN_TRANSFER = 4,
    ABORT_BAD_SEQUENCE = 7,
    ABORT_TOO_LARGE = 9,
    ABORT_OTHER = 250,
};

static inline unsigned transport_packets(size_t size)
{
    return (unsigned)((size + PACKET_BYTES - 1) / PACKET_BYTES);
}

static inline uint32_t transport_pgn_in(const struct message *control)
{
    return get_le(control->data + CONTROL_HEAD_BYTES, PGN_BYTES);
}

static inline void transport_send_control(struct outbox *outbox, uint8_t peer, uint32_t pgn,
                                          const uint8_t head[CONTROL_HEAD_BYTES])
{
    uint8_t data[FRAME_MAX_LENGTH];
    memcpy(data, head, CONTROL_HEAD_BYTES);
    put_le(data + CONTROL_HEAD_BYTES, PGN_BYTES, pgn);
    outbox_add(outbox, PGN_TRANSPORT_CONTROL, peer, data, sizeof data);
}

static inline void transport_send_abort(struct outbox *outbox, uint8_t peer, uint32_t pgn,
                                        enum transport_abort reason)
{
    const uint8_t head[] = {CONTROL_ABORT, (uint8_t)reason, 0xFF, 0xFF, 0xFF};
    transport_send_control(outbox, peer, pgn, head);
}

/* ---- transfers.c: sends by BAM to everyone, and by RTS/CTS to one station ---- */

#define MAX_TRANSFERS 4

enum transfer_state {
    TRANSFER_FREE,
    TRANSFER_QUEUED, /* behind another to the same destination */
    TRANSFER_WAITING,
    TRANSFER_SENDING,
};

struct transfer {
    enum transfer_state state;
    uint32_t pgn;
    uint8_t destination;
    size_t size;
    unsigned next_packet; /* from 1 */
    unsigned last_packet; /* that may be sent now */
    int64_t due_us;       /* of the next packet, or of the answer */
    uint8_t data[J1939_MAX_SIZE];
};

struct transfers {
    struct outbox *outbox;
    struct transfer slots[MAX_TRANSFERS];
};

void transfers_forget(struct transfers *transfers);

/* Copies a message of 9 to 1,785 bytes. False if too many are under way. */
bool transfers_start(struct transfers *transfers, const struct message *message, int64_t now_us);

/* Takes a transport control frame that is for us. */
void transfers_take(struct transfers *transfers, const struct message *control, int64_t now_us);

void transfers_advance(struct transfers *transfers, int64_t now_us);
bool transfers_next_frame(struct transfers *transfers, struct frame *frame, int64_t now_us);

/* The earliest `due_us` of the transfers in that state. */
int64_t transfers_due_us(const struct transfers *transfers, enum transfer_state state);

/* ---- receiver.c ---- */

/* Each source has its own sessions (broadcast, and to us), so none can take another's. */
struct receiver;

/* Flow control goes to `outbox`. NULL when out of memory. */
struct receiver *receiver_create(struct outbox *outbox);
void receiver_destroy(struct receiver *receiver);
void receiver_forget(struct receiver *receiver);

/*
 * Takes a transport frame that is for everyone or for us. True if it completes a message, which
 * stays valid until the next call.
 */
bool receiver_take(struct receiver *receiver, const struct message *frame, struct message *whole,
                   int64_t now_us);

void receiver_advance(struct receiver *receiver, int64_t now_us);
int64_t receiver_deadline(const struct receiver *receiver);

#endif
