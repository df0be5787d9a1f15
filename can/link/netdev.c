#include "can/link/netdev.h"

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

bool netdev_find(const char *name, struct netdev *netdev)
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
bool netdev_read_controller(const char *name, struct netdev_controller *controller)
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

bool netdev_may_configure(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[0].effective & 1U << CAP_NET_ADMIN) != 0;
}

bool netdev_configure(const char *name, const struct netdev *netdev, uint32_t bitrate)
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

bool netdev_set_silent(const char *name, bool is_silent)
{
    struct can_ctrlmode mode = {CAN_CTRLMODE_LISTENONLY, is_silent ? CAN_CTRLMODE_LISTENONLY : 0};
    return can_set_ctrlmode(name, &mode) == 0;
}

bool netdev_stop(const char *name)
{
    return can_do_stop(name) == 0;
}

void netdev_purge(const char *name)
{
    if (can_do_stop(name) == 0) {
        can_do_start(name);
    }
}
