/* Reads and writes the serial port of a PROFIBUS line. */
#include "profibus/serial_link.h"

#include "base/clock.h"
#include "can/link/stream.h"
#include "can/link/supervisor.h"
#include "profibus/telegram.h"
#include "profibus/uart.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define READ_BYTES 1024
#define LOOK_AGAIN_US 500

/* Far longer than any telegram takes. */
#define STALL_US (200 * US_PER_MS)

/* An adapter has bytes of its own that the kernel does not count. */
#define LINGER_US (30 * US_PER_MS)

struct serial_link {
    struct serial_client client;
    struct link_supervisor *supervisor;
    struct port *port;
    bool has_port;
    int epoll_fd; /* for the supervisor's events and the open port */
    int64_t stalls_at_us;
};

/* ---- The supervisor's thread ---- */

static bool set_up(struct port *port)
{
    switch (uart_set_up(port->fd, port->bitrate)) {
    case UART_READY:
        return true;
    case UART_LACKS_RATE:
        return port_fail(port, PORT_GONE, "the serial port cannot run at this bitrate", 0,
                         "try 19200, which every port can, or another adapter");
    case UART_LACKS_PARITY:
        return port_fail(port, PORT_GONE, "the serial port has no even parity", 0,
                         "use another port");
    default:
        return port_fail(port, PORT_GONE, "cannot set up the serial port", errno,
                         "check that the path names a serial port");
    }
}

static bool open_port(struct port *port, int cancel_fd)
{
    if (!serial_stream.open(port, cancel_fd)) {
        return false;
    }
    if (!set_up(port)) {
        serial_stream.close(port, true);
        return false;
    }
    return true;
}

static void close_port(struct port *port, bool purge)
{
    if (!purge) {
        clock_sleep_us(LINGER_US);
    }
    serial_stream.close(port, purge);
}

static unsigned count_unsent(struct port *port)
{
    int unsent = 0;
    return ioctl(port->fd, TIOCOUTQ, &unsent) == 0 && unsent > 0 ? (unsigned)unsent : 0;
}

/* Called while the last telegram leaves. */
static int discard_input(struct port *port, const struct link_client *client, int64_t now_us)
{
    (void)client;
    (void)now_us;
    uint8_t bytes[READ_BYTES];
    return read(port->fd, bytes, sizeof bytes) > 0 || errno == EAGAIN ? 0 : -1;
}

static const struct port_ops port_ops = {
    .open = open_port, .close = close_port, .receive = discard_input, .waiting = count_unsent};

/* ---- Opening and closing ---- */

static bool watch(struct serial_link *link, int fd)
{
    struct epoll_event event = {.events = EPOLLIN};
    return epoll_ctl(link->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0;
}

struct serial_link *serial_link_open(const char *bus_name, const struct link_address *address,
                                     uint32_t bitrate, const struct serial_client *client)
{
    struct port *port = calloc(1, sizeof *port);
    struct serial_link *link = port != NULL ? calloc(1, sizeof *link) : NULL;
    if (link == NULL) {
        free(port);
        return NULL;
    }
    port_init(port, &port_ops, bus_name, address, bitrate);
    link->client = *client;
    link->port = port;
    link->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    link->supervisor = link_supervisor_start(port);
    if (link->supervisor == NULL || !watch(link, link_supervisor_events_fd(link->supervisor))) {
        serial_link_close(link);
        return NULL;
    }
    return link;
}

void serial_link_close(struct serial_link *link)
{
    if (link == NULL) {
        return;
    }
    if (link->supervisor != NULL) {
        link_supervisor_stop(link->supervisor);
    }
    if (link->epoll_fd >= 0) {
        close(link->epoll_fd);
    }
    free(link);
}

/* ---- The bus thread ---- */

int serial_link_fd(const struct serial_link *link)
{
    return link->epoll_fd;
}

static void give_up_port(struct serial_link *link, const char *what, int error, int64_t now_us)
{
    port_fail(link->port, PORT_GONE, what, error, serial_stream.advice);
    link->port->counters.outages++;
    epoll_ctl(link->epoll_fd, EPOLL_CTL_DEL, link->port->fd, NULL);
    link->has_port = false;
    link_supervisor_give_back(link->supervisor, LINK_DOWN);
    link->client.state_changed(link->client.context, LINK_DOWN, now_us);
}

static void take_events(struct serial_link *link, int64_t now_us)
{
    link_supervisor_clear_events(link->supervisor);
    if (link->has_port || !link_supervisor_has_handed_over(link->supervisor)) {
        return;
    }
    link->has_port = true;
    link->stalls_at_us = NEVER;
    if (watch(link, link->port->fd)) {
        link->client.state_changed(link->client.context, LINK_OK, now_us);
    } else {
        give_up_port(link, "cannot wait for telegrams", errno, now_us);
    }
}

/* False if there was no input. */
static bool take_input(struct serial_link *link, int64_t now_us)
{
    uint8_t bytes[READ_BYTES];
    ssize_t count = read(link->port->fd, bytes, sizeof bytes);
    if (count > 0) {
        link->client.received(link->client.context, bytes, (size_t)count, now_us);
    } else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
        give_up_port(link, "the serial port has gone", count < 0 ? errno : 0, now_us);
    }
    return count > 0;
}

void serial_link_receive(struct serial_link *link, int64_t now_us)
{
    if (!link->has_port || !take_input(link, now_us)) {
        take_events(link, now_us);
    }
}

static int64_t wait_for_room(struct serial_link *link, int64_t now_us)
{
    link->stalls_at_us = earlier(link->stalls_at_us, now_us + STALL_US);
    if (now_us < link->stalls_at_us) {
        return now_us + LOOK_AGAIN_US;
    }
    link->port->counters.transmit_drops++;
    give_up_port(link, "telegrams do not leave the serial port", 0, now_us);
    return NEVER;
}

static int64_t next_us(const struct serial_link *link)
{
    return link->has_port ? link->client.next_us(link->client.context) : NEVER;
}

int64_t serial_link_transmit(struct serial_link *link, int64_t now_us)
{
    /* A reply that is waiting in the port is not a missed one. */
    if (now_us >= next_us(link)) {
        take_input(link, now_us);
    }
    if (now_us < next_us(link)) {
        return next_us(link);
    }
    if (count_unsent(link->port) > 0) {
        return wait_for_room(link, now_us);
    }
    link->stalls_at_us = NEVER;
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    size_t size = link->client.next_bytes(link->client.context, bytes, now_us);
    /* One write sends it all, since a pause within a telegram would break it. */
    ssize_t written = size > 0 ? write(link->port->fd, bytes, size) : 0;
    if (written != (ssize_t)size) {
        link->port->counters.transmit_drops++;
        give_up_port(link, "cannot write to the serial port", written < 0 ? errno : 0, now_us);
    }
    return next_us(link);
}

struct link_counters serial_link_counters(const struct serial_link *link)
{
    return link->port->counters;
}
