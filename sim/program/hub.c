/* `slcan:tcp://`: a hub. Every client is a station on the bus, and hears all the others. */
#include "base/clock.h"
#include "base/log.h"
#include "can/link/slcan.h"
#include "sim/program/port.h"
#include "sim/program/stream.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

/* Left to itself, the kernel would keep megabytes of old frames for a client that does not read. */
#define KERNEL_BUFFER_BYTES (128 * 1024)

struct client {
    struct client *next;
    struct stream stream;
    struct slcan_parser parser;
    uint32_t bitrate; /* 0 until it names one */
};

struct hub {
    struct port port;
    struct listener listener;
    struct client *clients; /* the newest first */
    uint32_t configured_bitrate;
};

static bool hub_open(struct port *port)
{
    struct hub *hub = (struct hub *)port;
    const struct endpoint *endpoint = &port->address->endpoint;
    const char *why = "";
    hub->configured_bitrate = sim_network_bitrate(port->network);
    hub->listener.fd = endpoint_listen(endpoint, &why);
    if (hub->listener.fd < 0) {
        log_error("bus %s: cannot listen on %s port %u: %s; the link must name a free port of this "
                  "machine",
                  port->bus_name, endpoint->host, endpoint->port, why);
        return false;
    }
    log_info("bus %s: listening on %s port %u", port->bus_name, endpoint->host, endpoint->port);
    return true;
}

static void remove_closed(struct hub *hub)
{
    struct client **place = &hub->clients;
    while (*place != NULL) {
        struct client *client = *place;
        if (client->stream.fd < 0) {
            *place = client->next;
            free(client);
        } else {
            place = &client->next;
        }
    }
}

static void hub_close(struct port *port)
{
    struct hub *hub = (struct hub *)port;
    for (struct client *client = hub->clients; client != NULL; client = client->next) {
        stream_close(&client->stream);
    }
    remove_closed(hub);
    if (hub->listener.fd >= 0) {
        close(hub->listener.fd);
    }
}

static int64_t hub_watch(struct port *port, struct waiter *waiter)
{
    struct hub *hub = (struct hub *)port;
    remove_closed(hub);
    listener_watch(&hub->listener, waiter);
    for (struct client *client = hub->clients; client != NULL; client = client->next) {
        stream_watch(&client->stream, waiter);
    }
    return NEVER;
}

static void broadcast(struct hub *hub, const struct frame *frame, const struct client *sender)
{
    char line[SLCAN_LINE_SIZE];
    size_t length = slcan_encode(frame, line);
    for (struct client *client = hub->clients; client != NULL; client = client->next) {
        if (client != sender && client->stream.fd >= 0 &&
            !stream_queue(&client->stream, line, length, PORT_BACKLOG_BYTES)) {
            log_warning("bus %s: dropped a client that does not read fast enough",
                        hub->port.bus_name);
            stream_close(&client->stream);
        }
    }
}

static void admit(struct hub *hub, int fd)
{
    struct client *client = calloc(1, sizeof *client);
    if (client == NULL) {
        close(fd);
        return;
    }
    int on = 1;
    int buffer_bytes = KERNEL_BUFFER_BYTES;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof buffer_bytes);
    client->stream.fd = fd;
    client->next = hub->clients;
    hub->clients = client;
    log_info("bus %s: a client joined", hub->port.bus_name);
}

/* The oldest client decides, so that a tool that joins later cannot cut the gateway off. */
static void choose_bitrate(struct hub *hub)
{
    uint32_t bitrate = hub->configured_bitrate;
    for (const struct client *client = hub->clients; client != NULL; client = client->next) {
        if (client->bitrate != 0 && client->stream.fd >= 0) {
            bitrate = client->bitrate;
        }
    }
    sim_network_set_bitrate(hub->port.network, bitrate);
}

/* Commands such as O and S5 get no answer: python-can would take one for the start of a frame. */
static void read_client(struct hub *hub, struct client *client, int64_t now_us)
{
    char bytes[PORT_READ_BYTES];
    ssize_t count = read(client->stream.fd, bytes, sizeof bytes);
    if (count == 0 || (count < 0 && errno != EAGAIN)) {
        log_info("bus %s: a client left", hub->port.bus_name);
        stream_close(&client->stream);
        choose_bitrate(hub);
    }
    for (ssize_t i = 0; i < count; i++) {
        struct frame frame;
        enum slcan_item item = slcan_parse(&client->parser, bytes[i], &frame);
        if (item == SLCAN_COMMAND && port_bitrate_in(client->parser.text) != 0) {
            client->bitrate = port_bitrate_in(client->parser.text);
            choose_bitrate(hub);
        } else if (item == SLCAN_FRAME) {
            broadcast(hub, &frame, client);
            port_deliver(&hub->port, &frame, now_us);
        }
    }
}

static void hub_read(struct port *port, int64_t now_us)
{
    struct hub *hub = (struct hub *)port;
    int fd;
    while ((fd = listener_accept(&hub->listener)) >= 0) {
        admit(hub, fd);
    }
    for (struct client *client = hub->clients; client != NULL; client = client->next) {
        if (client->stream.readable) {
            read_client(hub, client, now_us);
        }
    }
}

static void hub_queue(struct port *port, const struct frame *frame)
{
    broadcast((struct hub *)port, frame, NULL);
}

static void hub_flush(struct port *port)
{
    struct hub *hub = (struct hub *)port;
    for (struct client *client = hub->clients; client != NULL; client = client->next) {
        stream_flush(&client->stream);
    }
}

const struct port_kind hub_port = {
    .size = sizeof(struct hub),
    .open = hub_open,
    .close = hub_close,
    .watch = hub_watch,
    .read = hub_read,
    .queue = hub_queue,
    .flush = hub_flush,
};
