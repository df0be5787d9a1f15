/* Sets a SocketCAN interface up where that is needed and permitted, or uses it as it is. */
#ifndef CAN_LINK_INTERFACE_H
#define CAN_LINK_INTERFACE_H

#include "can/link/port.h"
#include <stdbool.h>
#include <stdint.h>

struct netdev {
    unsigned index;
    bool is_can;
    bool is_up;
    bool echoes;         /* its driver reports each frame once it is on the bus */
    bool has_controller; /* vcan has none, and so no bit rate or state */
};

struct netdev_controller {
    uint32_t bitrate; /* 0 if unknown */
    bool restarts;    /* by itself, after a bus-off */
    bool degraded;
    bool bus_off;
    bool is_silent; /* in listen-only mode */
};

/* Starts as zeros, and lasts across outages. */
struct interface {
    struct netdev netdev;
    bool may_configure;
    unsigned adopted_index;   /* the interface whose settings have been looked at */
    uint32_t adopted_bitrate; /* the port's bit rate at that time */
    unsigned refused_index;   /* the interface that would not come up */
    int64_t refused_us;
    uint32_t warned_bitrate;
    unsigned silenced_index; /* the interface that this link has put into listen-only mode */
};

/* These four can block, so only the supervisor's thread calls them. */

/* Finds the port's interface and brings it up where permitted. False with the port's fault set. */
bool interface_prepare(struct interface *interface, struct port *port);

/* Withdraws every waiting frame, where permitted. */
void interface_purge(const struct interface *interface, const struct port *port);

/* Takes a controller out of the listen-only mode that this link has set, and leaves it down. */
void interface_unsilence(struct interface *interface, const struct port *port);

/* Clears the port's `degraded` if the controller has recovered: not every driver says so. */
void interface_recheck(const struct interface *interface, struct port *port);

/* Each sets the port's fault, and returns false. */
bool interface_fail_bus_off(struct port *port);
bool interface_fail_down(struct port *port);
bool interface_fail_missing(struct port *port);

#endif
