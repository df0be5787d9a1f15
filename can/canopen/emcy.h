/* Encodes and decodes CANopen emergency messages. */
#ifndef CAN_CANOPEN_EMCY_H
#define CAN_CANOPEN_EMCY_H

#include "can/frame.h"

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
bool emcy_decode(const struct frame *frame, struct emcy *emcy);

struct frame emcy_encode(uint32_t id, const struct emcy *emcy);

#endif
