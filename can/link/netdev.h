/* A CAN network interface, through libsocketcan. Every call can block. */
#ifndef CAN_LINK_NETDEV_H
#define CAN_LINK_NETDEV_H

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

/* False if there is no interface of that name. */
bool netdev_find(const char *name, struct netdev *netdev);

/* Reads a controller that is up. False, with all zeros, if the controller does not answer. */
bool netdev_read_controller(const char *name, struct netdev_controller *controller);

/* Whether this thread may make the calls below. */
bool netdev_may_configure(void);

/* Takes the interface down if it is up, sets a controller's bit rate, and brings it up. */
bool netdev_configure(const char *name, const struct netdev *netdev, uint32_t bitrate);

/* The controller must be down. In listen-only mode it does not even acknowledge frames. */
bool netdev_set_silent(const char *name, bool is_silent);

bool netdev_stop(const char *name);

/* Takes the interface down and up, which drops every frame in its queue and its controller. */
void netdev_purge(const char *name);

#endif
