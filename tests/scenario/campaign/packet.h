/* What passes over a bus: a CAN frame, or a telegram on a serial line. */
#ifndef CAMPAIGN_PACKET_H
#define CAMPAIGN_PACKET_H

#include "can/frame.h"

#include <stddef.h>

#define PACKET_MAX_BYTES 256

struct packet {
    struct frame frame;
    size_t size; /* 0 for a frame */
    uint8_t bytes[PACKET_MAX_BYTES];
};

#endif
