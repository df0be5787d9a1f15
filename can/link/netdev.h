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

/* For a controller that is up. False, and all zeros, if it does not tell. */
bool netdev_read_controller(const char *name, struct netdev_controller *controller);

/* Whether this thread may make the calls below. */
bool netdev_may_configure(void);

/* Takes the interface down if it is up, sets a controller's bit rate, and brings it up. */
bool netdev_configure(const char *name, const struct netdev *netdev, uint32_t bitrate);

/* For a controller that is down. In listen-only mode it does not even acknowledge. */
bool netdev_set_silent(const char *name, bool is_silent);

bool netdev_stop(const char *name);

/* Down and up again, which throws away every frame in its queue and in its controller. */
void netdev_purge(const char *name);

#endif
