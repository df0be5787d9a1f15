/* What all kinds of port share: faults and timeouts. */
#include "can/link/port.h"

#include "base/clock.h"
#include "base/text.h"

/* The longest burst comes when every node of a full CANopen bus answers one SYNC. */
#define LONGEST_BURST_FRAMES 128U

void port_init(struct port *port, const struct port_ops *ops, const char *bus_name,
               const struct link_address *address, uint32_t bitrate)
{
    port->ops = ops;
    text_copy(port->bus_name, sizeof port->bus_name, bus_name);
    port->address = *address;
    port->bitrate = bitrate;
    port->wanted_bitrate = bitrate;
    port->fd = -1;
}

bool port_fail(struct port *port, enum port_fault_kind kind, const char *what, int error,
               const char *advice)
{
    port->fault = (struct port_fault){.kind = kind, .what = what, .error = error, .advice = advice};
    return false;
}

int64_t port_wire_us(const struct port *port, unsigned count)
{
    return US_PER_S * count * frame_worst_bits(true, FRAME_MAX_LENGTH) / port->bitrate;
}

int64_t port_timeout_us(const struct port *port, int64_t base_us)
{
    return base_us + port_wire_us(port, LONGEST_BURST_FRAMES);
}

void port_take_wanted_bitrate(struct port *port)
{
    int64_t before_us = port_timeout_us(port, 0);
    port->bitrate = port->wanted_bitrate;
    int64_t change_us = port_timeout_us(port, 0) - before_us;
    port->timeout_us += change_us;
    if (port->probe_limit_us != NEVER) {
        port->probe_limit_us += change_us;
    }
}
