/* The port for an slcan adapter, over a serial port or TCP. */
#include "can/link/port.h"

#include "base/clock.h"
#include "can/link/slcan.h"
#include "can/link/stream.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Covers a delayed or repeated TCP segment, and a far end that is a process on a busy machine. */
#define BASE_TIMEOUT_US (400 * US_PER_MS)

/* An adapter that lost its power has forgotten the probe and its set-up. */
#define PROBE_LIMIT_US (5 * US_PER_S)

#define COMMAND_PAUSE_US (50 * US_PER_MS)
#define LONGEST_CLOSE_PAUSE_US (200 * US_PER_MS)
#define READ_BYTES 2048
#define MAX_OLD_READS 64

/* After this many answers, one for each frame, the far end is trusted to answer every frame. */
#define ANSWERS_TO_TRUST 4U

/*
 * A purge can leave half a line in the adapter. A bare CR might complete it, and so might the C of
 * the next command, which is a hex digit. This line makes it invalid instead.
 */
#define SPOIL_LINE "?\r"

struct slcan_port {
    struct port port;
    const struct stream *stream;
    struct slcan_parser parser;

    uint64_t written;                 /* whole frames */
    size_t partial_bytes;             /* of the frame after them */
    uint8_t lengths[PORT_MAX_WINDOW]; /* of the last lines */

    unsigned open_commands; /* not answered yet */
    uint64_t answered;      /* frames */
    bool answers_frames;

    int64_t first_refusal_us; /* of an unbroken run, or NEVER */
    int64_t last_refusal_us;
    bool bus_is_dead; /* from a run of refusals until a station is heard */
};

static struct slcan_port *slcan_of(struct port *port)
{
    return (struct slcan_port *)port;
}

static bool write_commands(struct slcan_port *slcan, const char *lines)
{
    size_t length = strlen(lines);
    ssize_t written = slcan->stream->write(slcan->port.fd, lines, length);
    if (written != (ssize_t)length) {
        return port_fail(&slcan->port, PORT_GONE, "cannot set up the adapter",
                         written < 0 ? errno : 0, slcan->stream->advice);
    }
    for (size_t i = 0; i < length; i++) {
        slcan->open_commands += lines[i] == '\r';
    }
    return true;
}

/* Frames that the adapter kept from before would look like fresh feedback. */
static void drop_old_input(struct slcan_port *slcan)
{
    char old[READ_BYTES];
    unsigned reads = 0;
    clock_sleep_us(COMMAND_PAUSE_US);
    while (reads < MAX_OLD_READS && read(slcan->port.fd, old, sizeof old) > 0) {
        reads++;
    }
    slcan->open_commands = 0;
}

static bool open_channel(struct slcan_port *slcan, const char *lines_before)
{
    char lines[24];
    /* An adapter that knows L (listen only) refuses the O after it. Other adapters need the O. */
    snprintf(lines, sizeof lines, "%sS%d\r%sO\r", lines_before,
             slcan_bitrate_code(slcan->port.bitrate),
             slcan->port.address.listens_only ? "L\r" : "");
    return write_commands(slcan, lines);
}

/* Closing the channel first empties the adapter's queue, and lets it take a bit rate. */
static bool set_up_adapter(struct slcan_port *slcan)
{
    bool may_hold_half_a_line = slcan->stream->keeps_old_input || slcan->port.probing;
    if (!write_commands(slcan, may_hold_half_a_line ? SPOIL_LINE "C\r" : "C\r")) {
        return false;
    }
    if (slcan->stream->keeps_old_input) {
        drop_old_input(slcan);
    }
    return open_channel(slcan, "");
}

static void set_window(struct slcan_port *slcan)
{
    const struct stream *stream = slcan->stream;
    slcan->port.window = slcan->answers_frames ? stream->answer_window : stream->window;
}

static bool open_slcan(struct port *port, int cancel_fd)
{
    struct slcan_port *slcan = slcan_of(port);
    /* What is known of the far end holds across a stall. After a loss it may be another one. */
    slcan->answers_frames = slcan->answers_frames && port->fault.kind == PORT_STALLED;
    slcan->bus_is_dead = slcan->bus_is_dead && port->fault.kind == PORT_STALLED;
    slcan->parser = (struct slcan_parser){0};
    slcan->written = 0;
    slcan->partial_bytes = 0;
    slcan->open_commands = 0;
    slcan->answered = 0;
    slcan->first_refusal_us = NEVER;
    port->degraded = slcan->bus_is_dead;
    set_window(slcan);

    if (!slcan->stream->open(port, cancel_fd)) {
        return false;
    }
    if (!set_up_adapter(slcan)) {
        slcan->stream->close(port, true);
        return false;
    }
    return true;
}

/* Closes the adapter's channel where it can, since an open one keeps trying what it holds. */
static void close_slcan(struct port *port, bool purge)
{
    struct slcan_port *slcan = slcan_of(port);
    const struct stream *stream = slcan->stream;
    if (!purge) {
        int64_t queue_us = earlier(port_wire_us(port, port->burst), LONGEST_CLOSE_PAUSE_US);
        clock_sleep_us(queue_us);
        const char *lines = slcan->partial_bytes > 0 ? SPOIL_LINE "C\r" : "C\r";
        stream->write(port->fd, lines, strlen(lines));
    } else if (stream->discard != NULL) {
        stream->discard(port->fd);
        stream->write(port->fd, SPOIL_LINE "C\r", strlen(SPOIL_LINE "C\r"));
    }
    if (stream->discard != NULL) {
        clock_sleep_us(COMMAND_PAUSE_US);
    }
    stream->close(port, purge);
}

static void count_answer(struct slcan_port *slcan)
{
    if (slcan->answered == slcan->written) {
        return;
    }
    slcan->answered++;
    if (slcan->answered == slcan->written && slcan->answered >= ANSWERS_TO_TRUST) {
        slcan->answers_frames = true;
        set_window(slcan);
    }
}

/* An adapter refuses frames when its queue is full: then nobody on the bus acknowledges. */
static bool take_refusal(struct slcan_port *slcan, int64_t now_us)
{
    struct port *port = &slcan->port;
    port->counters.bus_errors++;
    port->counters.transmit_drops++;
    if (slcan->first_refusal_us == NEVER || now_us - slcan->last_refusal_us > port->timeout_us) {
        slcan->first_refusal_us = now_us;
    }
    slcan->last_refusal_us = now_us;
    if (slcan->bus_is_dead || now_us - slcan->first_refusal_us < port->timeout_us) {
        return true;
    }
    slcan->bus_is_dead = true;
    return port_fail(port, PORT_STALLED, "the adapter refuses every frame", 0,
                     "check the CAN cable, the termination, the bit rate and the valves' supply");
}

static bool take_answer(struct slcan_port *slcan, enum slcan_item item, int64_t now_us)
{
    if (item != SLCAN_SENT && slcan->open_commands > 0) {
        slcan->open_commands--;
        return true;
    }
    slcan->open_commands = 0;
    count_answer(slcan);
    if (item == SLCAN_REFUSAL) {
        return take_refusal(slcan, now_us);
    }
    slcan->first_refusal_us = NEVER;
    return true;
}

static void note_station(struct slcan_port *slcan, int64_t now_us)
{
    slcan->port.heard = true;
    slcan->port.heard_us = now_us;
    if (slcan->bus_is_dead) {
        slcan->bus_is_dead = false;
        slcan->first_refusal_us = NEVER;
        slcan->port.degraded = false;
    }
}

static bool take_byte(struct slcan_port *slcan, char byte, const struct link_client *client,
                      int64_t now_us)
{
    struct frame frame;
    enum slcan_item item = slcan_parse(&slcan->parser, byte, &frame);
    switch (item) {
    case SLCAN_FRAME:
        note_station(slcan, now_us);
        client->received(client->context, &frame, now_us);
        return true;
    case SLCAN_DONE:
    case SLCAN_SENT:
    case SLCAN_REFUSAL:
        return take_answer(slcan, item, now_us);
    case SLCAN_GARBAGE:
        slcan->port.counters.receive_drops++;
        /* The garbage may have been an answer, and a missing answer would look like a stall. */
        if (slcan->answers_frames) {
            count_answer(slcan);
        }
        return true;
    default:
        return true;
    }
}

static int lose_stream(struct slcan_port *slcan, int error)
{
    /* ETIMEDOUT means a stall that the kernel saw before this process did. */
    enum port_fault_kind kind = error == ETIMEDOUT ? PORT_STALLED : PORT_GONE;
    port_fail(&slcan->port, kind, "the connection was lost", 0, slcan->stream->advice);
    return -1;
}

static int receive_slcan(struct port *port, const struct link_client *client, int64_t now_us)
{
    struct slcan_port *slcan = slcan_of(port);
    char bytes[READ_BYTES];
    ssize_t length = read(port->fd, bytes, sizeof bytes);
    if (length < 0 && (errno == EAGAIN || errno == EINTR)) {
        return 0;
    }
    if (length <= 0) {
        return lose_stream(slcan, length < 0 ? errno : 0);
    }
    for (ssize_t i = 0; i < length; i++) {
        if (!take_byte(slcan, bytes[i], client, now_us)) {
            return -1;
        }
    }
    return 1;
}

static int send_slcan(struct port *port, const struct frame *frames, unsigned count)
{
    struct slcan_port *slcan = slcan_of(port);
    char lines[PORT_BATCH * SLCAN_LINE_SIZE];
    uint8_t lengths[PORT_BATCH];
    size_t total = 0;
    for (unsigned i = 0; i < count; i++) {
        lengths[i] = (uint8_t)slcan_encode(&frames[i], lines + total);
        total += lengths[i];
    }
    size_t done = slcan->partial_bytes;
    ssize_t written = slcan->stream->write(port->fd, lines + done, total - done);
    if (written < 0) {
        return errno == EAGAIN || errno == EINTR || errno == ENOBUFS ? 0
                                                                     : lose_stream(slcan, errno);
    }
    done += (size_t)written;
    unsigned whole = 0;
    for (; whole < count && done >= lengths[whole]; whole++) {
        done -= lengths[whole];
        slcan->lengths[slcan->written++ % PORT_MAX_WINDOW] = lengths[whole];
    }
    slcan->partial_bytes = done;
    return (int)whole;
}

static unsigned waiting_slcan(struct port *port)
{
    struct slcan_port *slcan = slcan_of(port);
    if (slcan->answers_frames) {
        return (unsigned)(slcan->written - slcan->answered);
    }
    /* On a socket this is SIOCOUTQ, which counts until the far end has acknowledged. */
    int unsent = 0;
    ioctl(port->fd, TIOCOUTQ, &unsent);
    unsent -= (int)slcan->partial_bytes;
    unsigned count = 0;
    while (unsent > 0 && count < slcan->written && count < PORT_MAX_WINDOW) {
        count++;
        unsent -= slcan->lengths[(slcan->written - count) % PORT_MAX_WINDOW];
    }
    return count;
}

/* Frames that have not been answered by now never will be. */
static bool withdraw_slcan(struct port *port)
{
    struct slcan_port *slcan = slcan_of(port);
    if (slcan->answers_frames) {
        port->counters.transmit_drops += waiting_slcan(port);
        slcan->answered = slcan->written;
    }
    return open_channel(slcan, "C\r");
}

struct port *slcan_port_create(const char *bus_name, const struct link_address *address,
                               uint32_t bitrate)
{
    static const struct port_ops ops = {
        .open = open_slcan,
        .close = close_slcan,
        .receive = receive_slcan,
        .send = send_slcan,
        .waiting = waiting_slcan,
        .withdraw = withdraw_slcan,
    };
    struct slcan_port *slcan = calloc(1, sizeof *slcan);
    if (slcan == NULL) {
        return NULL;
    }
    struct port *port = &slcan->port;
    port_init(port, &ops, bus_name, address, bitrate);
    slcan->stream = address->kind == LINK_SLCAN_TCP ? &tcp_stream : &serial_stream;
    port->burst = slcan->stream->burst;
    port->timeout_us = port_timeout_us(port, BASE_TIMEOUT_US);
    port->probe_limit_us = port->timeout_us + PROBE_LIMIT_US;
    port->stall_advice = slcan->stream->advice;
    return port;
}
