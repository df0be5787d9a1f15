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

void outbox_add(struct outbox *outbox, uint32_t pgn, uint8_t destination, const uint8_t *data,
                size_t size)
{
    if (outbox->count == OUTBOX_FRAMES) {
        return;
    }
    struct message message = {pgn, outbox->source, destination, size, data};
    unsigned priority = pgn == PGN_TRANSPORT_CONTROL ? PRIORITY_TRANSPORT : PRIORITY_DEFAULT;
    outbox->frames[(outbox->first + outbox->count) % OUTBOX_FRAMES] =
        message_to_frame(&message, priority);
    outbox->count++;
}

bool outbox_take(struct outbox *outbox, struct frame *frame)
{
    if (outbox->count == 0) {
        return false;
    }
    *frame = outbox->frames[outbox->first];
    outbox->first = (outbox->first + 1) % OUTBOX_FRAMES;
    outbox->count--;
    return true;
}
