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

/* From the start bit to the end of the CRC, without the data: the part that is stuffed. */
#define FRAME_STANDARD_STUFFED_BITS 34U
#define FRAME_EXTENDED_STUFFED_BITS 54U

/* CRC delimiter, acknowledgement, end of frame and intermission. */
#define FRAME_TRAILER_BITS 13U

/* Bits on the wire for `length` data bytes, with worst-case stuffing and the gap after it. */
static inline unsigned frame_worst_bits(bool extended, unsigned length)
{
    unsigned stuffed =
        (extended ? FRAME_EXTENDED_STUFFED_BITS : FRAME_STANDARD_STUFFED_BITS) + 8 * length;
    return stuffed + (stuffed - 1) / 4 + FRAME_TRAILER_BITS;
}

static inline unsigned frame_bits(const struct frame *frame)
{
    return frame_worst_bits(frame->extended, frame->remote ? 0 : frame->length);
}

#endif
