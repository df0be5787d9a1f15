/* Builds UDS requests, and reads their replies. */
#include "can/uds.h"

#include <string.h>

#define ID_BASE 0x1BC00000U
#define SOURCE_SHIFT 11
#define SOURCE_MASK (0x7FFU << SOURCE_SHIFT)
#define TESTER 0xF1U

#define SERVICE_READ 0x22
#define SERVICE_WRITE 0x2E
#define POSITIVE 0x40
#define NEGATIVE 0x7F
#define GENERAL_REFUSAL 0x10
#define REPLY_PENDING 0x78

/* The count of the bytes that follow, the service, and the identifier. */
#define HEAD_BYTES 4U

struct frame uds_read_request(uint8_t address, uint16_t identifier)
{
    return (struct frame){
        .id = ID_BASE | TESTER << SOURCE_SHIFT | address,
        .extended = true,
        .length = HEAD_BYTES,
        .data = {HEAD_BYTES - 1, SERVICE_READ, (uint8_t)(identifier >> 8), (uint8_t)identifier},
    };
}

struct frame uds_write_request(uint8_t address, uint16_t identifier, const uint8_t *data,
                               size_t size)
{
    struct frame frame = uds_read_request(address, identifier);
    frame.length = (uint8_t)(HEAD_BYTES + size);
    frame.data[0] = (uint8_t)(frame.length - 1);
    frame.data[1] = SERVICE_WRITE;
    memcpy(frame.data + HEAD_BYTES, data, size);
    return frame;
}

/*
 * Some valves give 0x81 as the source whatever their address, and their manual prints replies to a
 * write with the wrong count and identifier. So none of these is checked.
 */
bool uds_take_reply(const struct frame *request, const struct frame *frame, struct uds_reply *reply)
{
    bool is_for_us = frame->extended && (frame->id & ~SOURCE_MASK) == (ID_BASE | TESTER);
    if (!is_for_us || frame->remote || frame->length < HEAD_BYTES ||
        frame->data[0] >= FRAME_MAX_LENGTH) {
        return false;
    }
    uint8_t service = request->data[1];
    *reply = (struct uds_reply){0};
    if (frame->data[1] == NEGATIVE) {
        reply->refusal = frame->data[3] != 0 ? frame->data[3] : GENERAL_REFUSAL;
        return frame->data[2] == service && reply->refusal != REPLY_PENDING;
    }
    if (frame->data[1] != service + POSITIVE) {
        return false;
    }
    if (service == SERVICE_WRITE) {
        return true;
    }
    size_t length = frame->data[0] < frame->length ? frame->data[0] + 1U : frame->length;
    reply->size = length > HEAD_BYTES ? length - HEAD_BYTES : 0;
    memcpy(reply->data, frame->data + HEAD_BYTES, reply->size);
    return memcmp(frame->data + 2, request->data + 2, 2) == 0;
}

const char *uds_refusal_text(uint8_t refusal)
{
    switch (refusal) {
    case 0x11:
        return "it does not have that service";
    case 0x13:
        return "the length is wrong";
    case 0x22:
        return "not in its present state";
    case 0x31:
        return "no such identifier, or the value is out of range";
    case 0x33:
        return "it is locked, and only the factory can write that";
    case 0x72:
        return "it cannot write to its memory";
    default:
        return "it gives no known reason";
    }
}
