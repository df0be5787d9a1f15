/* What all kinds of simulator port share. */
#include "sim/program/port.h"

#include "base/log.h"

#include <stdlib.h>

static const struct port_kind *kind_for(enum link_kind link)
{
    switch (link) {
    case LINK_SLCAN_TCP:
        return &hub_port;
    case LINK_SLCAN_SERIAL:
        return &adapter_port;
    case LINK_REPLAY:
        return NULL;
    case LINK_RS485:
        return &rs485_port;
    case LINK_SOCKETCAN:
        break;
    }
    return &socketcan_port;
}

struct port *port_open(const char *bus_name, const struct link_address *address,
                       struct sim_network *network)
{
    const struct port_kind *kind = kind_for(address->kind);
    if (kind == NULL) {
        log_error("bus %s: a log has no devices to play; give the bus another link", bus_name);
        return NULL;
    }
    struct port *port = calloc(1, kind->size);
    if (port == NULL) {
        log_error("bus %s: out of memory", bus_name);
        return NULL;
    }
    *port =
        (struct port){.kind = kind, .bus_name = bus_name, .address = address, .network = network};
    if (!kind->open(port)) {
        port_close(port);
        return NULL;
    }
    return port;
}

void port_close(struct port *port)
{
    if (port != NULL) {
        port->kind->close(port);
        free(port);
    }
}

void port_deliver(struct port *port, const struct frame *frame, int64_t now_us)
{
    sim_network_receive(port->network, frame, now_us);
    port_collect(port);
}

uint32_t port_bitrate_in(const char *command)
{
    static const uint32_t kbits[] = {10, 20, 50, 100, 125, 250, 500, 800, 1000};
    if (command[0] != 'S' || command[1] < '0' || command[1] > '8' || command[2] != '\0') {
        return 0;
    }
    return kbits[command[1] - '0'] * 1000;
}

void port_collect(struct port *port)
{
    struct frame frame;
    while (sim_network_take(port->network, &frame)) {
        port->kind->queue(port, &frame);
    }
}
