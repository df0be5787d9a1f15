#include "can/frame.h"

/* From the start bit to the end of the CRC, without the data: the part that is stuffed. */
#define STANDARD_STUFFED_BITS 34U
#define EXTENDED_STUFFED_BITS 54U

/* CRC delimiter, acknowledgement, end of frame and intermission. */
#define TRAILER_BITS 13U

unsigned frame_worst_bits(bool extended, unsigned length)
{
    unsigned stuffed = (extended ? EXTENDED_STUFFED_BITS : STANDARD_STUFFED_BITS) + 8 * length;
    return stuffed + (stuffed - 1) / 4 + TRAILER_BITS;
}

unsigned frame_bits(const struct frame *frame)
{
    return frame_worst_bits(frame->extended, frame->remote ? 0 : frame->length);
}
