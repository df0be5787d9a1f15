/* Converts between J1939 messages and frames, and queues frames to send. */
#include "can/j1939/message.h"

#include <string.h>

#define EXTENDED_DATA_PAGE 0x02000000U
#define PGN_MASK 0x1FFFFU
#define FIRST_BROADCAST_FORMAT 0xF0U

static bool has_destination(uint32_t pgn)
{
    return (pgn >> 8 & 0xFFU) < FIRST_BROADCAST_FORMAT;
}

bool message_from_frame(const struct frame *frame, struct message *message)
{
    if (!frame->extended || frame->remote || (frame->id & EXTENDED_DATA_PAGE) != 0) {
        return false;
    }
    uint32_t pgn = frame->id >> 8 & PGN_MASK;
    *message = (struct message){pgn, (uint8_t)frame->id, J1939_GLOBAL, frame->length, frame->data};
    if (has_destination(pgn)) {
        message->pgn = pgn & ~0xFFU;
        message->destination = (uint8_t)pgn;
    }
    return message->source != J1939_GLOBAL;
}

struct frame message_to_frame(const struct message *message, unsigned priority)
{
    uint32_t pgn = message->pgn | (has_destination(message->pgn) ? message->destination : 0U);
    struct frame frame = {
        .id = priority << 26 | pgn << 8 | message->source,
        .extended = true,
        .length = (uint8_t)message->size,
    };
    memcpy(frame.data, message->data, message->size);
    return frame;
}
