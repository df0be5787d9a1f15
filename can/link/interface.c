/* Reads and sets up a CAN interface through libsocketcan. Every call can block. */
#include "can/link/interface.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"
#include <ifaddrs.h>
#include <libsocketcan.h>
#include <linux/capability.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The pause between two tries, since libsocketcan writes each refusal to stderr. */
#define CONFIGURE_PAUSE_US (60 * US_PER_S)

/* A controller's clock does not give every rate exactly. */
#define BITRATE_TOLERANCE_PARTS 200U

/* ---- Calls to libsocketcan and the kernel ---- */

/* IFF_ECHO, which <net/if.h> lacks. */
#define ECHO_FLAG (1U << 18)

#define RESTART_MS 100
#define READ_LIMIT_MS 1000

static bool read_flags(const char *name, struct netdev *netdev)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0) {
        return false;
    }
    const struct ifaddrs *entry = all;
    while (entry != NULL && strcmp(entry->ifa_name, name) != 0) {
        entry = entry->ifa_next;
    }
    bool found = entry != NULL;
    if (found) {
        netdev->is_up = (entry->ifa_flags & IFF_UP) != 0;
        netdev->echoes = (entry->ifa_flags & ECHO_FLAG) != 0;
    }
    freeifaddrs(all);
    return found;
}

/* libsocketcan complains on stderr when asked about anything but a controller, so look first. */
static void read_kind(const char *name, struct netdev *netdev)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return;
    }
    struct ifreq request = {0};
    text_copy(request.ifr_name, sizeof request.ifr_name, name);
    netdev->is_can =
        ioctl(fd, SIOCGIFHWADDR, &request) == 0 && request.ifr_hwaddr.sa_family == ARPHRD_CAN;

    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    request.ifr_data = (char *)&info;
    netdev->has_controller = netdev->is_can && ioctl(fd, SIOCETHTOOL, &request) == 0 &&
                             strcmp(info.driver, "vcan") != 0 && strcmp(info.driver, "vxcan") != 0;
    close(fd);
}

/* False if there is no interface of that name. */
static bool netdev_find(const char *name, struct netdev *netdev)
{
    *netdev = (struct netdev){.index = if_nametoindex(name)};
    if (netdev->index == 0) {
        return false;
    }
    read_kind(name, netdev);
    return read_flags(name, netdev);
}

struct reading {
    const char *name;
    bool known;
    int state;
    __u32 restart_ms;
    struct can_bittiming timing;
    struct can_ctrlmode mode;
};

static void *ask_kernel(void *argument)
{
    struct reading *reading = argument;
    reading->known = can_get_state(reading->name, &reading->state) == 0 &&
                     can_get_restart_ms(reading->name, &reading->restart_ms) == 0;
    if (reading->known && can_get_bittiming(reading->name, &reading->timing) != 0) {
        reading->timing.bitrate = 0;
    }
    if (reading->known && can_get_ctrlmode(reading->name, &reading->mode) != 0) {
        reading->mode.flags = 0;
    }
    return NULL;
}

/* A thread asks, since libsocketcan can wait for ever if the adapter is unplugged meanwhile. */
/* Reads a controller that is up. False, with all zeros, if the controller does not answer. */
static bool netdev_read_controller(const char *name, struct netdev_controller *controller)
{
    *controller = (struct netdev_controller){0};
    struct reading reading = {.name = name};
    pthread_t thread;
    if (!thread_start(&thread, "link-state", ask_kernel, &reading)) {
        return false;
    }
    if (!thread_join_within(thread, READ_LIMIT_MS)) {
        pthread_cancel(thread);
        pthread_join(thread, NULL);
        return false;
    }
    if (reading.known) {
        controller->bitrate = reading.timing.bitrate;
        controller->restarts = reading.restart_ms > 0;
        controller->degraded =
            reading.state == CAN_STATE_ERROR_WARNING || reading.state == CAN_STATE_ERROR_PASSIVE;
        controller->bus_off = reading.state == CAN_STATE_BUS_OFF;
        controller->is_silent = (reading.mode.flags & CAN_CTRLMODE_LISTENONLY) != 0;
    }
    return reading.known;
}

/* Whether this thread may make the calls below. */
static bool netdev_may_configure(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[0].effective & 1U << CAP_NET_ADMIN) != 0;
}

/* Takes the interface down if it is up, sets a controller's bit rate, and brings it up. */
static bool netdev_configure(const char *name, const struct netdev *netdev, uint32_t bitrate)
{
    if (netdev->is_up && can_do_stop(name) != 0) {
        return false;
    }
    if (netdev->has_controller) {
        /* Some drivers refuse one of the two. The caller reads the result back. */
        can_set_bitrate(name, bitrate);
        can_set_restart_ms(name, RESTART_MS);
    }
    return can_do_start(name) == 0;
}

/* The controller must be down. In listen-only mode it does not even acknowledge frames. */
static bool netdev_set_silent(const char *name, bool is_silent)
{
    struct can_ctrlmode mode = {CAN_CTRLMODE_LISTENONLY, is_silent ? CAN_CTRLMODE_LISTENONLY : 0};
    return can_set_ctrlmode(name, &mode) == 0;
}

static bool netdev_stop(const char *name)
{
    return can_do_stop(name) == 0;
}

/* Takes the interface down and up, which drops every frame in its queue and its controller. */
static void netdev_purge(const char *name)
{
    if (can_do_stop(name) == 0) {
        can_do_start(name);
    }
}

/* ---- When to set the interface up ---- */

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
