/* Reads and sets up a CAN interface through libsocketcan. Every call can block. */
#include "can/link/interface.h"

#include "base/clock.h"
#include "base/log.h"

/* The pause between two tries, since libsocketcan writes each refusal to stderr. */
#define CONFIGURE_PAUSE_US (60 * US_PER_S)

/* A controller's clock does not give every rate exactly. */
#define BITRATE_TOLERANCE_PARTS 200U

bool interface_fail_bus_off(struct port *port)
{
    return port_fail(port, PORT_BUS_OFF, "the controller is bus-off", 0,
                     "check for a short circuit, the termination and every station's bit rate");
}

bool interface_fail_down(struct port *port)
{
    return port_fail(port, PORT_GONE, "the interface is down", 0,
                     "check the adapter; without CAP_NET_ADMIN, bring it up with `ip link`");
}

bool interface_fail_missing(struct port *port)
{
    return port_fail(port, PORT_GONE, "there is no such interface", 0,
                     "check the adapter and its driver; `ip link` lists the interfaces");
}

static bool is_other_bitrate(const struct port *port, uint32_t bitrate)
{
    uint32_t tolerance = port->bitrate / BITRATE_TOLERANCE_PARTS;
    return bitrate != 0 &&
           (bitrate < port->bitrate - tolerance || bitrate > port->bitrate + tolerance);
}

/*
 * An interface that is up is reconfigured only when it is first seen, or two programs would take it
 * from each other for ever. A degraded one may still be repeating a frame of a killed gateway.
 */
static bool needs_configuring(const struct interface *interface, const struct port *port)
{
    struct netdev_controller controller;
    if (!interface->netdev.is_up) {
        return true;
    }
    /* A listener may share the interface with the master. */
    if (port->address.listens_only || !interface->netdev.has_controller ||
        !netdev_read_controller(port->address.device, &controller)) {
        return false;
    }
    return controller.bus_off || (interface->adopted_index != interface->netdev.index &&
                                  (is_other_bitrate(port, controller.bitrate) ||
                                   !controller.restarts || controller.degraded));
}

static bool bring_up(struct interface *interface, struct port *port)
{
    if (!interface->may_configure || !needs_configuring(interface, port)) {
        return interface->netdev.is_up || interface_fail_down(port);
    }
    bool refused_lately = interface->refused_index == interface->netdev.index &&
                          clock_now_us() - interface->refused_us < CONFIGURE_PAUSE_US;
    if (!refused_lately) {
        if (port->address.listens_only && interface->netdev.has_controller &&
            netdev_set_silent(port->address.device, true)) {
            interface->silenced_index = interface->netdev.index;
        }
        if (netdev_configure(port->address.device, &interface->netdev, port->bitrate)) {
            return true;
        }
        interface->refused_index = interface->netdev.index;
        interface->refused_us = clock_now_us();
        netdev_find(port->address.device, &interface->netdev);
    }
    return interface->netdev.is_up ||
           port_fail(port, PORT_GONE, "the interface does not come up", 0,
                     "check that its controller can do this bit rate, and see `dmesg`");
}

static bool check_controller(struct interface *interface, struct port *port)
{
    struct netdev_controller controller = {0};
    if (interface->netdev.has_controller) {
        netdev_read_controller(port->address.device, &controller);
    }
    if (is_other_bitrate(port, controller.bitrate) &&
        controller.bitrate != interface->warned_bitrate) {
        log_warning("bus %s (%s): the interface runs at %u bit/s, not at the configured %u, and is "
                    "used as it is; correct one of the two",
                    port->bus_name, port->address.device, controller.bitrate, port->bitrate);
        interface->warned_bitrate = controller.bitrate;
    }
    if (controller.is_silent && !port->address.listens_only) {
        return port_fail(port, PORT_GONE, "the controller is in listen-only mode", 0,
                         "stop the gateway, take the interface down, and run "
                         "`ip link set IFACE type can listen-only off`");
    }
    port->degraded = controller.degraded;
    return !controller.bus_off || interface_fail_bus_off(port);
}

bool interface_prepare(struct interface *interface, struct port *port)
{
    if (!netdev_find(port->address.device, &interface->netdev)) {
        port->has_fixed_bitrate = true;
        return interface_fail_missing(port);
    }
    if (!interface->netdev.is_can) {
        return port_fail(port, PORT_GONE, "this is not a CAN interface", 0,
                         "correct the name; `ip link show type can` lists them");
    }
    interface->may_configure = netdev_may_configure();
    port->has_fixed_bitrate = !interface->may_configure || !interface->netdev.has_controller;
    if (port->bitrate != interface->adopted_bitrate) {
        interface->adopted_bitrate = port->bitrate;
        interface->adopted_index = 0;
        interface->refused_index = 0;
    }
    if (!bring_up(interface, port)) {
        return false;
    }
    interface->adopted_index = interface->netdev.index;
    return check_controller(interface, port);
}

void interface_purge(const struct interface *interface, const struct port *port)
{
    struct netdev now;
    if (interface->may_configure && !port->address.listens_only &&
        netdev_find(port->address.device, &now) && now.index == interface->netdev.index &&
        now.is_up) {
        netdev_purge(port->address.device);
    }
}

void interface_unsilence(struct interface *interface, const struct port *port)
{
    const char *name = port->address.device;
    struct netdev now;
    if (interface->silenced_index != 0 && netdev_find(name, &now) &&
        now.index == interface->silenced_index && netdev_stop(name)) {
        netdev_set_silent(name, false);
    }
    interface->silenced_index = 0;
}

void interface_recheck(const struct interface *interface, struct port *port)
{
    struct netdev_controller controller;
    if (interface->netdev.has_controller &&
        netdev_read_controller(port->address.device, &controller) && !controller.degraded &&
        !controller.bus_off) {
        port->degraded = false;
    }
}
