#include "profibus/receiver.h"

#include <string.h>

/* An RS-485 driver that switches on or off can leave a byte between two good telegrams. */
#define HARMLESS_STRAYS 2

static void drop(struct fdl_receiver *receiver, size_t count)
{
    receiver->size -= count;
    memmove(receiver->bytes, receiver->bytes + count, receiver->size);
}

static void set_adrift(struct fdl_receiver *receiver)
{
    receiver->damaged += receiver->is_adrift ? 0 : 1;
    receiver->is_adrift = true;
}

void fdl_receiver_add(struct fdl_receiver *receiver, uint8_t byte)
{
    receiver->bytes[receiver->size++] = byte;
}

bool fdl_receiver_take(struct fdl_receiver *receiver, struct telegram *telegram)
{
    for (;;) {
        size_t used = 0;
        enum decoding decoding = telegram_decode(receiver->bytes, receiver->size, telegram, &used);
        if (decoding == DECODING_INCOMPLETE) {
            return false;
        }
        /* A telegram without a checksum may be only a piece of the damaged telegram's data. */
        if (decoding == DECODED && (telegram->kind == TELEGRAM_FULL || !receiver->is_adrift)) {
            drop(receiver, used);
            receiver->is_adrift = false;
            receiver->strays = 0;
            return true;
        }
        if (decoding != DECODING_STRAY || ++receiver->strays > HARMLESS_STRAYS) {
            set_adrift(receiver);
        }
        drop(receiver, 1);
    }
}

void fdl_receiver_align(struct fdl_receiver *receiver)
{
    if (receiver->size > 0) {
        set_adrift(receiver);
    }
    *receiver = (struct fdl_receiver){.damaged = receiver->damaged};
}
