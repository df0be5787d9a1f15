/* Encodes and decodes CANopen emergency messages. */
#ifndef CAN_CANOPEN_EMCY_H
#define CAN_CANOPEN_EMCY_H

#include "can/frame.h"

#include "base/bytes.h"
#include <stdbool.h>
#include <stdint.h>

#define EMCY_NO_ERROR 0x0000
#define EMCY_GENERIC 0x1000

struct emcy {
    uint16_t code;
    uint8_t error_register;
    uint8_t vendor_byte; /* the first one; 0 if the frame ends before it */
};

/* False if the frame is too short to hold a code and the error register. */
static inline bool emcy_decode(const struct frame *frame, struct emcy *emcy)
{
    if (frame->length < 3) {
        return false;
    }
    emcy->code = (uint16_t)get_le(frame->data, 2);
    emcy->error_register = frame->data[2];
    emcy->vendor_byte = frame->length > 3 ? frame->data[3] : 0;
    return true;
}

static inline struct frame emcy_encode(uint32_t id, const struct emcy *emcy)
{
    struct frame frame = {.id = id, .length = FRAME_MAX_LENGTH};
    put_le(frame.data, 2, emcy->code);
    frame.data[2] = emcy->error_register;
    frame.data[3] = emcy->vendor_byte;
    return frame;
}

#endif
