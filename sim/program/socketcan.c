/* `socketcan:`: the devices are one more socket on the interface. */
#include "base/clock.h"
#include "base/log.h"
#include "sim/program/port.h"
#include "sim/program/stream.h"

#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define FRAMES_PER_TURN 512
#define RECEIVE_BUFFER_BYTES (1024 * 1024)

/* A full transmit queue does not wake poll when it has room again. */
#define RETRY_US 500

/* A backlog this long means that nobody acknowledges, and that its frames are out of date. */
#define BACKLOG_BYTES (SIM_OUTBOX_FRAMES * sizeof(struct can_frame))

struct socketcan {
    struct port port;
    struct stream stream; /* of struct can_frame */
};

/* Returns -1, with errno set, if it fails. */
static int open_socket(const char *interface)
{
    int fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (fd < 0) {
        return -1;
    }
    int buffer_bytes = RECEIVE_BUFFER_BYTES;
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof buffer_bytes);
    struct sockaddr_can address = {.can_family = AF_CAN,
                                   .can_ifindex = (int)if_nametoindex(interface)};
    /* Index 0 would bind every interface. */
    if (address.can_ifindex == 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        int cause = errno;
        close(fd);
        errno = cause;
        return -1;
    }
    return fd;
}

static bool socketcan_open(struct port *port)
{
    struct socketcan *can = (struct socketcan *)port;
    const char *interface = port->address->device;
    can->stream.fd = open_socket(interface);
    if (can->stream.fd < 0) {
        log_error("bus %s: cannot use %s: %s; try 'ip link add %s type vcan && ip link set %s up', "
                  "or a link such as slcan:tcp://127.0.0.1:PORT",
                  port->bus_name, interface, strerror(errno), interface, interface);
        return false;
    }
    log_info("bus %s: playing on %s", port->bus_name, interface);
    return true;
}

static void socketcan_close(struct port *port)
{
    stream_close(&((struct socketcan *)port)->stream);
}

static int64_t socketcan_watch(struct port *port, struct waiter *waiter)
{
    struct stream *stream = &((struct socketcan *)port)->stream;
    if (stream->fd < 0) {
        stream->fd = open_socket(port->address->device);
        if (stream->fd >= 0) {
            log_info("bus %s: %s is back", port->bus_name, port->address->device);
        }
    }
    waiter_add(waiter, stream->fd, POLLIN, &stream->readable);
    return stream->length > 0 ? RETRY_US : NEVER;
}

static void notice_removal(struct socketcan *can)
{
    if (errno == ENODEV || errno == ENXIO) {
        log_warning("bus %s: %s has gone; waiting for it", can->port.bus_name,
                    can->port.address->device);
        stream_close(&can->stream);
    }
}

static void socketcan_read(struct port *port, int64_t now_us)
{
    struct socketcan *can = (struct socketcan *)port;
    for (int i = 0; i < FRAMES_PER_TURN && can->stream.readable; i++) {
        struct can_frame raw;
        if (read(can->stream.fd, &raw, sizeof raw) < 0) {
            notice_removal(can);
            return;
        }
        struct frame frame = {
            .id = raw.can_id & CAN_EFF_MASK,
            .extended = (raw.can_id & CAN_EFF_FLAG) != 0,
            .remote = (raw.can_id & CAN_RTR_FLAG) != 0,
            .length = raw.can_dlc,
        };
        memcpy(frame.data, raw.data, sizeof frame.data);
        port_deliver(port, &frame, now_us);
    }
}

static void socketcan_queue(struct port *port, const struct frame *frame)
{
    struct stream *stream = &((struct socketcan *)port)->stream;
    struct can_frame raw = {.can_id = frame->id | (frame->extended ? CAN_EFF_FLAG : 0)};
    raw.can_dlc = frame->length;
    memcpy(raw.data, frame->data, sizeof raw.data);
    if (stream->fd >= 0 && !stream_queue(stream, &raw, sizeof raw, BACKLOG_BYTES)) {
        stream->length = 0;
    }
}

static void socketcan_flush(struct port *port)
{
    struct socketcan *can = (struct socketcan *)port;
    struct stream *stream = &can->stream;
    size_t done = 0;
    while (done < stream->length &&
           write(stream->fd, stream->bytes + done, sizeof(struct can_frame)) > 0) {
        done += sizeof(struct can_frame);
    }
    if (done < stream->length && errno != ENOBUFS && errno != EAGAIN) {
        stream->length = 0;
        notice_removal(can);
        return;
    }
    stream_skip(stream, done);
}

const struct port_kind socketcan_port = {
    .size = sizeof(struct socketcan),
    .open = socketcan_open,
    .close = socketcan_close,
    .watch = socketcan_watch,
    .read = socketcan_read,
    .queue = socketcan_queue,
    .flush = socketcan_flush,
};
