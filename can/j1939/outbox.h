/* Single frames that wait for the link: requests, answers and flow control. Never commands. */
#ifndef CAN_J1939_OUTBOX_H
#define CAN_J1939_OUTBOX_H

#include "can/j1939/message.h"

#define OUTBOX_FRAMES 64

struct outbox {
    uint8_t source;
    size_t first;
    size_t count;
    struct frame frames[OUTBOX_FRAMES];
};

/* A frame that does not fit is dropped: whoever waits for it has a timeout. */
void outbox_add(struct outbox *outbox, uint32_t pgn, uint8_t destination, const uint8_t *data,
                size_t size);
bool outbox_take(struct outbox *outbox, struct frame *frame);

#endif
