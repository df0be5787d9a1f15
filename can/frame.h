/* A classic CAN frame. */
#ifndef CAN_FRAME_H
#define CAN_FRAME_H

#include <stdbool.h>
#include <stdint.h>

#define FRAME_MAX_LENGTH 8
#define FRAME_MAX_STANDARD_ID 0x7FFU
#define FRAME_MAX_EXTENDED_ID 0x1FFFFFFFU

struct frame {
    uint32_t id;
    bool extended; /* 29-bit identifier */
    bool remote;   /* `length` is then the DLC, and there is no data */
    uint8_t length;
    uint8_t data[FRAME_MAX_LENGTH];
    /* Not 0 for a set-point: if the bus is silent for this long, its valve counts as lost. */
    uint32_t silence_limit_ms;
};

/* Bits on the wire for `length` data bytes, with worst-case stuffing and the gap after it. */
unsigned frame_worst_bits(bool extended, unsigned length);

/* The same for one frame. */
unsigned frame_bits(const struct frame *frame);

#endif
