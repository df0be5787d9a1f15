/* The port for a SocketCAN interface, through a raw socket. */
#include "can/link/port.h"

#include "base/clock.h"
#include "can/link/interface.h"
#include "can/link/socketcan_input.h"

#include <errno.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define BASE_TIMEOUT_US (100 * US_PER_MS)

/* A controller in one-shot mode drops the probe, so it is replaced now and then. */
#define PROBE_LIMIT_US (60 * US_PER_S)

/* About 2 ms of frames, and fewer than the 10 that the kernel's queue holds. */
#define BITRATE_PER_WINDOW_FRAME 62500U
#define MIN_WINDOW 2U
#define MAX_WINDOW 8U

/* The kernel doubles it, which makes about half a second of a full bus at 1 Mbit/s. */
#define RECEIVE_BUFFER_BYTES (2 * 1024 * 1024)

#define STATE_ERRORS (CAN_ERR_CRTL | CAN_ERR_BUSOFF | CAN_ERR_RESTARTED)
#define BUS_ERRORS                                                                                 \
    (CAN_ERR_TX_TIMEOUT | CAN_ERR_PROT | CAN_ERR_TRX | CAN_ERR_ACK | CAN_ERR_BUSERROR)

#define WIRING_ADVICE "check the cable, the termination, the bit rate and the valves' supply"
#define NO_PURGE_ADVICE                                                                            \
    WIRING_ADVICE "; without CAP_NET_ADMIN the last two frames cannot be withdrawn"

struct socketcan_port {
    struct port port;
    struct interface interface;
    struct socketcan_input input;
    unsigned queued; /* without echoes: frames written since the queue was last seen empty */
    bool counts_bus_errors;
    bool went_down; /* going down has dropped the waiting frames */
};

static struct socketcan_port *socketcan_of(struct port *port)
{
    return (struct socketcan_port *)port;
}

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

/* A dead bus can give an error frame for each try, so those are left out while probing. */
static bool choose_errors(struct socketcan_port *can)
{
    can->counts_bus_errors = !can->port.probing;
    unsigned mask = STATE_ERRORS | (can->counts_bus_errors ? BUS_ERRORS : 0);
    return set_option(can->port.fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, (int)mask);
}

static bool open_socket(struct socketcan_port *can)
{
    struct port *port = &can->port;
    int fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (fd < 0) {
        return port_fail(port, PORT_GONE, "cannot make a CAN socket", errno,
                         "load the kernel module can-raw");
    }
    port->fd = fd;
    if (!set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES)) {
        set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    }
    struct sockaddr_can address = {.can_family = AF_CAN,
                                   .can_ifindex = (int)can->interface.netdev.index};
    if (!set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) || !choose_errors(can) ||
        !set_option(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, can->interface.netdev.echoes) ||
        bind(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        port_fail(port, PORT_GONE, "cannot use the interface", errno, "check the adapter");
        close(fd);
        return false;
    }
    return true;
}

static void set_limits(struct socketcan_port *can)
{
    struct port *port = &can->port;
    int64_t window = earlier(port->bitrate / BITRATE_PER_WINDOW_FRAME, MAX_WINDOW);
    port->window = can->interface.may_configure ? (unsigned)later(window, MIN_WINDOW) : MIN_WINDOW;
    port->announces_departure = can->interface.netdev.echoes;
    port->probe_limit_us = can->interface.may_configure ? PROBE_LIMIT_US : NEVER;
    port->stall_advice = can->interface.may_configure ? WIRING_ADVICE : NO_PURGE_ADVICE;
}

static bool open_socketcan(struct port *port, int cancel_fd)
{
    (void)cancel_fd;
    struct socketcan_port *can = socketcan_of(port);
    if (!interface_prepare(&can->interface, port)) {
        return false;
    }
    can->input = (struct socketcan_input){0};
    can->queued = 0;
    can->went_down = false;
    set_limits(can);
    return open_socket(can);
}

/* Closing the socket withdraws nothing: its frames stay in the interface's queue. */
static void close_socketcan(struct port *port, bool purge)
{
    struct socketcan_port *can = socketcan_of(port);
    if (purge && !can->went_down) {
        interface_purge(&can->interface, port);
    }
    interface_unsilence(&can->interface, port);
    close(port->fd);
}

static void recheck_socketcan(struct port *port)
{
    interface_recheck(&socketcan_of(port)->interface, port);
}

/* 0 if the call may simply be tried again later, else -1 with the fault set. */
static int take_error(struct port *port, int error)
{
    if (error == EAGAIN || error == EINTR || error == ENOBUFS) {
        return 0;
    }
    if (error == ENETDOWN) {
        socketcan_of(port)->went_down = true;
        interface_fail_down(port);
    } else if (error == ENODEV || error == ENXIO) {
        interface_fail_missing(port);
    } else {
        port_fail(port, PORT_GONE, "the interface failed", error, "see `dmesg`");
    }
    return -1;
}

static uint32_t kernel_drops_in(struct msghdr *header)
{
    uint32_t drops = 0;
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    if (control != NULL && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SO_RXQ_OVFL) {
        memcpy(&drops, CMSG_DATA(control), sizeof drops);
    }
    return drops;
}

struct batch {
    struct mmsghdr headers[PORT_BATCH];
    struct iovec parts[PORT_BATCH];
    struct can_frame frames[PORT_BATCH];
    _Alignas(struct cmsghdr) char controls[PORT_BATCH][CMSG_SPACE(sizeof(uint32_t))];
};

static struct msghdr *prepare(struct batch *batch, unsigned i)
{
    batch->parts[i] = (struct iovec){.iov_base = &batch->frames[i], .iov_len = CAN_MTU};
    batch->headers[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &batch->parts[i], .msg_iovlen = 1}};
    return &batch->headers[i].msg_hdr;
}

static int receive_socketcan(struct port *port, const struct link_client *client, int64_t now_us)
{
    struct batch batch;
    for (unsigned i = 0; i < PORT_BATCH; i++) {
        struct msghdr *header = prepare(&batch, i);
        header->msg_control = batch.controls[i];
        header->msg_controllen = sizeof batch.controls[i];
    }
    int count = recvmmsg(port->fd, batch.headers, PORT_BATCH, 0, NULL);
    if (count < 0) {
        return take_error(port, errno);
    }
    for (int i = 0; i < count; i++) {
        struct socketcan_message message = {
            .frame = &batch.frames[i],
            .length = batch.headers[i].msg_len,
            .flags = batch.headers[i].msg_hdr.msg_flags,
            .kernel_drops = kernel_drops_in(&batch.headers[i].msg_hdr),
        };
        struct frame frame;
        enum socketcan_meaning meaning =
            socketcan_interpret(&socketcan_of(port)->input, port, &message, &frame);
        if (meaning == SOCKETCAN_BUS_OFF) {
            interface_fail_bus_off(port);
            return -1;
        }
        if (meaning == SOCKETCAN_FRAME) {
            client->received(client->context, &frame, now_us);
        }
    }
    return count;
}

static int send_socketcan(struct port *port, const struct frame *frames, unsigned count)
{
    struct socketcan_port *can = socketcan_of(port);
    if (!can->counts_bus_errors && !port->probing) {
        choose_errors(can);
    }
    struct batch batch;
    for (unsigned i = 0; i < count; i++) {
        prepare(&batch, i);
        batch.frames[i] = (struct can_frame){
            .can_id = frames[i].id | (frames[i].extended ? CAN_EFF_FLAG : 0) |
                      (frames[i].remote ? CAN_RTR_FLAG : 0),
            .can_dlc = frames[i].length,
        };
        memcpy(batch.frames[i].data, frames[i].data, FRAME_MAX_LENGTH);
    }
    int sent = sendmmsg(port->fd, batch.headers, count, 0);
    if (sent < 0) {
        return take_error(port, errno);
    }
    can->input.unechoed += (unsigned)sent;
    can->queued += (unsigned)sent;
    return sent;
}

/*
 * For a driver without echoes (vcan, slcan) the kernel makes them up as soon as a frame is queued,
 * so they prove nothing. But a queued frame still counts against its socket's memory.
 */
static unsigned waiting_socketcan(struct port *port)
{
    struct socketcan_port *can = socketcan_of(port);
    if (can->interface.netdev.echoes) {
        return can->input.unechoed;
    }
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    socklen_t length = sizeof memory;
    getsockopt(port->fd, SOL_SOCKET, SO_MEMINFO, memory, &length);
    if (memory[SK_MEMINFO_WMEM_ALLOC] == 0) {
        can->queued = 0;
    }
    return can->queued;
}

struct port *socketcan_port_create(const char *bus_name, const struct link_address *address,
                                   uint32_t bitrate)
{
    static const struct port_ops ops = {
        .open = open_socketcan,
        .close = close_socketcan,
        .recheck = recheck_socketcan,
        .receive = receive_socketcan,
        .send = send_socketcan,
        .waiting = waiting_socketcan,
    };
    struct socketcan_port *can = calloc(1, sizeof *can);
    if (can == NULL) {
        return NULL;
    }
    port_init(&can->port, &ops, bus_name, address, bitrate);
    can->port.timeout_us = port_timeout_us(&can->port, BASE_TIMEOUT_US);
    return &can->port;
}
