#include "can/j1939/outbox.h"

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
