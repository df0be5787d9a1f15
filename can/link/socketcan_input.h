/* Interprets the messages of a raw CAN socket: frames, echoes, errors and drops. */
#ifndef CAN_LINK_SOCKETCAN_INPUT_H
#define CAN_LINK_SOCKETCAN_INPUT_H

#include "can/link/port.h"

#include <linux/can.h>
#include <stddef.h>

/* All zeros for a new socket. */
struct socketcan_input {
    unsigned unechoed;     /* frames written whose echo has not come; the writer adds to it */
    uint32_t kernel_drops; /* the last value of SO_RXQ_OVFL */
};

struct socketcan_message {
    const struct can_frame *frame;
    size_t length;
    int flags;             /* of recvmsg */
    uint32_t kernel_drops; /* SO_RXQ_OVFL, which is left out while it is 0 */
};

enum socketcan_meaning {
    SOCKETCAN_NOTHING,
    SOCKETCAN_FRAME,
    SOCKETCAN_BUS_OFF,
};

/* Keeps the port's counters and `degraded` up to date. Writes `frame` for SOCKETCAN_FRAME. */
enum socketcan_meaning socketcan_interpret(struct socketcan_input *input, struct port *port,
                                           const struct socketcan_message *message,
                                           struct frame *frame);

#endif
