/* Sorts a CAN socket's messages into frames, echoes and errors. */
#include "can/link/socketcan_input.h"

#include <linux/can/error.h>
#include <string.h>
#include <sys/socket.h>

#define TROUBLED                                                                                   \
    (CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING | CAN_ERR_CRTL_RX_PASSIVE |                 \
     CAN_ERR_CRTL_TX_PASSIVE)

static enum socketcan_meaning interpret_error(struct port *port, const struct can_frame *error)
{
    port->counters.bus_errors++;
    /* A restart follows a bus-off, even one whose own message was dropped. */
    if (error->can_id & (CAN_ERR_BUSOFF | CAN_ERR_RESTARTED)) {
        return SOCKETCAN_BUS_OFF;
    }
    uint8_t controller = error->can_id & CAN_ERR_CRTL ? error->data[1] : 0;
    if (controller & CAN_ERR_CRTL_RX_OVERFLOW) {
        port->counters.receive_drops++;
    }
    if (controller & TROUBLED) {
        port->degraded = true;
    } else if (controller & CAN_ERR_CRTL_ACTIVE) {
        port->degraded = false;
    }
    return SOCKETCAN_NOTHING;
}

static void convert(const struct can_frame *raw, struct frame *frame)
{
    bool extended = (raw->can_id & CAN_EFF_FLAG) != 0;
    *frame = (struct frame){
        .id = raw->can_id & (extended ? CAN_EFF_MASK : CAN_SFF_MASK),
        .extended = extended,
        .remote = (raw->can_id & CAN_RTR_FLAG) != 0,
        .length = raw->can_dlc,
    };
    if (!frame->remote) {
        memcpy(frame->data, raw->data, frame->length);
    }
}

enum socketcan_meaning socketcan_interpret(struct socketcan_input *input, struct port *port,
                                           const struct socketcan_message *message,
                                           struct frame *frame)
{
    if (message->kernel_drops != input->kernel_drops) {
        port->counters.receive_drops += message->kernel_drops - input->kernel_drops;
        input->kernel_drops = message->kernel_drops;
        /* Echoes may be among the drops, and a bus that overflows the socket is not dead. */
        input->unechoed = 0;
    }
    const struct can_frame *raw = message->frame;
    if (message->length != CAN_MTU || (message->flags & MSG_TRUNC) ||
        raw->can_dlc > FRAME_MAX_LENGTH) {
        port->counters.receive_drops++;
        return SOCKETCAN_NOTHING;
    }
    if (raw->can_id & CAN_ERR_FLAG) {
        return interpret_error(port, raw);
    }
    if (message->flags & MSG_CONFIRM) {
        input->unechoed -= input->unechoed > 0;
        return SOCKETCAN_NOTHING;
    }
    /* A frame of another program on this machine does not show that anyone acknowledges. */
    port->heard = port->heard || !(message->flags & MSG_DONTROUTE);
    convert(raw, frame);
    return SOCKETCAN_FRAME;
}
