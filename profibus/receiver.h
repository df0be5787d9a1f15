/*
 * Finds telegrams in the bytes from a serial port. On the wire a pause marks where one starts, but
 * a port hides pauses. So after damage it searches for a good checksum. Starts as zeros.
 */
#ifndef PROFIBUS_RECEIVER_H
#define PROFIBUS_RECEIVER_H

#include "profibus/telegram.h"

/* Starts as zeros. */
struct fdl_receiver {
    size_t size;
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    unsigned strays;
    bool is_adrift;   /* it may be in the middle of a damaged telegram */
    uint32_t damaged; /* how often it has got out of step */
};

/* fdl_receiver_take must have returned false since the last byte. */
void fdl_receiver_add(struct fdl_receiver *receiver, uint8_t byte);
bool fdl_receiver_take(struct fdl_receiver *receiver, struct telegram *telegram);

/* The next byte is the first of a telegram. */
void fdl_receiver_align(struct fdl_receiver *receiver);

#endif
