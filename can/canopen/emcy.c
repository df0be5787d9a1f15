/* The bytes of an emergency message. */
#include "can/canopen/emcy.h"

#include "base/bytes.h"

bool emcy_decode(const struct frame *frame, struct emcy *emcy)
{
    if (frame->length < 3) {
        return false;
    }
    emcy->code = (uint16_t)get_le(frame->data, 2);
    emcy->error_register = frame->data[2];
    emcy->vendor_byte = frame->length > 3 ? frame->data[3] : 0;
    return true;
}

struct frame emcy_encode(uint32_t id, const struct emcy *emcy)
{
    struct frame frame = {.id = id, .length = FRAME_MAX_LENGTH};
    put_le(frame.data, 2, emcy->code);
    frame.data[2] = emcy->error_register;
    frame.data[3] = emcy->vendor_byte;
    return frame;
}
