/* UDS (ISO 14229): reads and writes by identifier, in single frames with 29-bit identifiers. */
#ifndef CAN_UDS_H
#define CAN_UDS_H

#include "can/frame.h"

#include <stddef.h>

#define UDS_MAX_DATA 4

struct frame uds_read_request(uint8_t address, uint16_t identifier);

/* `size` is 1 to UDS_MAX_DATA. */
struct frame uds_write_request(uint8_t address, uint16_t identifier, const uint8_t *data,
                               size_t size);

struct uds_reply {
    uint8_t refusal; /* 0 for a positive reply */
    size_t size;
    uint8_t data[UDS_MAX_DATA];
};

/* False unless the frame is the final reply to the request. */
bool uds_take_reply(const struct frame *request, const struct frame *frame,
                    struct uds_reply *reply);

const char *uds_refusal_text(uint8_t refusal);

#endif
