/*
 * A Lawicel adapter for `slcan:DEVICE`, or an RS-485 port for `serial:DEVICE`, simulated on a
 * pseudo-terminal behind a symlink.
 */
#include "base/clock.h"
#include "base/log.h"
#include "can/link/slcan.h"
#include "sim/program/port.h"
#include "sim/program/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#define TERMINAL_NAME_SIZE 64
#define TERMINAL_FOLDER "/dev/pts/"

#define DONE "\r"
#define REFUSED "\a"

struct adapter {
    struct port port;
    struct stream stream;
    int terminal_fd; /* held, so that the terminal outlasts each program that uses it */
    char terminal[TERMINAL_NAME_SIZE];
    struct slcan_parser parser;
    bool is_linked;
    bool is_on_bus; /* between the commands O and C */
    bool is_behind; /* the terminal did not take all of the last write */
};

static bool links_to(const char *path, const char *prefix, size_t length)
{
    char target[TERMINAL_NAME_SIZE] = "";
    return readlink(path, target, sizeof target - 1) > 0 && strncmp(target, prefix, length) == 0;
}

/* A dangling symlink to anything but a pseudo-terminal may be that of an unplugged adapter. */
void adapter_remove_stale(const struct link_address *address)
{
    struct stat status;
    if (link_is_on_serial_port(address) &&
        links_to(address->device, TERMINAL_FOLDER, strlen(TERMINAL_FOLDER)) &&
        stat(address->device, &status) != 0 && errno == ENOENT) {
        unlink(address->device);
    }
}

static bool create_terminal(struct adapter *adapter)
{
    int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    adapter->stream.fd = fd;
    if (fd < 0 || grantpt(fd) != 0 || unlockpt(fd) != 0 ||
        ptsname_r(fd, adapter->terminal, sizeof adapter->terminal) != 0) {
        return false;
    }
    struct termios settings;
    adapter->terminal_fd = open(adapter->terminal, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (adapter->terminal_fd < 0 || tcgetattr(adapter->terminal_fd, &settings) != 0) {
        return false;
    }
    cfmakeraw(&settings);
    return tcsetattr(adapter->terminal_fd, TCSANOW, &settings) == 0;
}

static bool adapter_open(struct port *port)
{
    struct adapter *adapter = (struct adapter *)port;
    const char *path = port->address->device;
    adapter->terminal_fd = -1;
    if (!create_terminal(adapter)) {
        log_error("bus %s: cannot create a pseudo-terminal: %s", port->bus_name, strerror(errno));
        return false;
    }
    if (symlink(adapter->terminal, path) != 0) {
        log_error("bus %s: cannot create %s: %s; the link must name a path that is free",
                  port->bus_name, path, strerror(errno));
        return false;
    }
    adapter->is_linked = true;
    log_info("bus %s: playing an adapter at %s", port->bus_name, path);
    return true;
}

static void adapter_close(struct port *port)
{
    struct adapter *adapter = (struct adapter *)port;
    const char *path = port->address->device;
    if (adapter->is_linked && links_to(path, adapter->terminal, sizeof adapter->terminal)) {
        unlink(path);
    }
    if (adapter->terminal_fd >= 0) {
        close(adapter->terminal_fd);
    }
    stream_close(&adapter->stream);
}

static int64_t adapter_watch(struct port *port, struct waiter *waiter)
{
    stream_watch(&((struct adapter *)port)->stream, waiter);
    return NEVER;
}

static void discard_unread(struct adapter *adapter)
{
    adapter->stream.length = 0;
    adapter->is_behind = false;
    tcflush(adapter->terminal_fd, TCIFLUSH);
}

static void say(struct adapter *adapter, const char *text, size_t length)
{
    if (!stream_queue(&adapter->stream, text, length, PORT_BACKLOG_BYTES)) {
        discard_unread(adapter);
    }
}

static const char *obey(struct adapter *adapter, const char *command)
{
    bool was_on_bus = adapter->is_on_bus;
    if (strcmp(command, "O") == 0) {
        adapter->is_on_bus = true;
        return was_on_bus ? REFUSED : DONE;
    }
    if (strcmp(command, "C") == 0) {
        /* Bytes that were queued while no program was reading must not reach the next program. */
        if (adapter->is_behind) {
            discard_unread(adapter);
        }
        adapter->is_on_bus = false;
        return was_on_bus ? DONE : REFUSED;
    }
    if (!was_on_bus && port_bitrate_in(command) != 0) {
        sim_network_set_bitrate(adapter->port.network, port_bitrate_in(command));
        return DONE;
    }
    if (strcmp(command, "F") == 0) {
        return was_on_bus ? "F00\r" : REFUSED;
    }
    if (strcmp(command, "V") == 0) {
        return "V0101\r";
    }
    return strcmp(command, "N") == 0 ? "NSIM0\r" : REFUSED;
}

static const char *answer_to(struct adapter *adapter, enum slcan_item item,
                             const struct frame *frame)
{
    if (item == SLCAN_FRAME && adapter->is_on_bus) {
        return frame->extended ? "Z\r" : "z\r";
    }
    if (item == SLCAN_COMMAND) {
        return obey(adapter, adapter->parser.text);
    }
    return item == SLCAN_DONE ? DONE : REFUSED;
}

static void adapter_read(struct port *port, int64_t now_us)
{
    struct adapter *adapter = (struct adapter *)port;
    char bytes[PORT_READ_BYTES];
    ssize_t count = adapter->stream.readable ? read(adapter->stream.fd, bytes, sizeof bytes) : 0;
    for (ssize_t i = 0; i < count; i++) {
        struct frame frame;
        enum slcan_item item = slcan_parse(&adapter->parser, bytes[i], &frame);
        if (item == SLCAN_NOTHING) {
            continue;
        }
        const char *answer = answer_to(adapter, item, &frame);
        say(adapter, answer, strlen(answer));
        if (item == SLCAN_FRAME && adapter->is_on_bus) {
            port_deliver(port, &frame, now_us);
        }
    }
}

static void adapter_queue(struct port *port, const struct frame *frame)
{
    struct adapter *adapter = (struct adapter *)port;
    char line[SLCAN_LINE_SIZE];
    if (adapter->is_on_bus) {
        say(adapter, line, slcan_encode(frame, line));
    }
}

static void adapter_flush(struct port *port)
{
    struct adapter *adapter = (struct adapter *)port;
    stream_flush(&adapter->stream);
    adapter->is_behind = adapter->stream.length > 0;
}

const struct port_kind adapter_port = {
    .size = sizeof(struct adapter),
    .open = adapter_open,
    .close = adapter_close,
    .watch = adapter_watch,
    .read = adapter_read,
    .queue = adapter_queue,
    .flush = adapter_flush,
};

/* ---- RS-485: the bytes of the line, and nothing else ---- */

static void rs485_read(struct port *port, int64_t now_us)
{
    struct adapter *adapter = (struct adapter *)port;
    uint8_t bytes[PORT_READ_BYTES];
    ssize_t count = adapter->stream.readable ? read(adapter->stream.fd, bytes, sizeof bytes) : 0;
    if (count > 0) {
        sim_network_receive_bytes(port->network, bytes, (size_t)count, now_us);
        size_t size = sim_network_take_bytes(port->network, bytes, sizeof bytes);
        say(adapter, (const char *)bytes, size);
    }
}

const struct port_kind rs485_port = {
    .size = sizeof(struct adapter),
    .open = adapter_open,
    .close = adapter_close,
    .watch = adapter_watch,
    .read = rs485_read,
    .queue = adapter_queue,
    .flush = adapter_flush,
};
