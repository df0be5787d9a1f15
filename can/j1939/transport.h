/* The transport protocol of J1939-21, for messages of more than 8 bytes. */
#ifndef CAN_J1939_TRANSPORT_H
#define CAN_J1939_TRANSPORT_H

#include "base/bytes.h"
#include "base/clock.h"
#include "can/j1939/outbox.h"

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

#endif
