/*
 * A port is one kind of hardware behind a link. The supervisor's thread opens and closes it, and
 * the bus thread uses it in between; never both at once.
 */
#ifndef CAN_LINK_PORT_H
#define CAN_LINK_PORT_H

#include "can/link/link.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* The most frames that one call of `send` is given. */
#define PORT_BATCH 64U

/* The most frames that may wait in any port. */
#define PORT_MAX_WINDOW 1024U

enum port_fault_kind {
    PORT_GONE,    /* missing, down, unplugged or disconnected */
    PORT_STALLED, /* frames do not leave */
    PORT_BUS_OFF,
    PORT_RETUNED, /* no fault: it is to be opened at another bit rate */
    PORT_ENDED,   /* no fault: its log has been played, and it stays closed */
};

/* The texts are static, so that the bus thread formats nothing. */
struct port_fault {
    enum port_fault_kind kind;
    const char *what;
    int error; /* an errno, or 0 */
    const char *advice;
};

struct port;

struct port_ops {
    /* Called by the supervisor's thread. `open` gives up early once `cancel_fd` is readable. */
    bool (*open)(struct port *port, int cancel_fd);
    /* With `purge`, the frames that still wait must never be sent. */
    void (*close)(struct port *port, bool purge);
    /* May be NULL. The supervisor calls it now and then while `degraded` is set, to clear that. */
    void (*recheck)(struct port *port);

    /* Called by the bus thread. Delivers one batch. Returns 0 for no input, or -1 for a fault. */
    int (*receive)(struct port *port, const struct link_client *client, int64_t now_us);
    /* Returns how many frames were accepted, or -1 for a fault. The rest are offered again. */
    int (*send)(struct port *port, const struct frame *frames, unsigned count);
    /* How many of the accepted frames are not known to have left. */
    unsigned (*waiting)(struct port *port);
    /* Empties a queue that `waiting` cannot see, and stays open. NULL if there is no such queue. */
    bool (*withdraw)(struct port *port);
};

/* The first member of each kind's own struct, which is released with free(). */
struct port {
    const struct port_ops *ops;
    char bus_name[128];
    struct link_address address;
    uint32_t bitrate;
    _Atomic uint32_t wanted_bitrate; /* the supervisor applies it before each `open` */
    atomic_bool has_fixed_bitrate;

    /* Set by `open`. */
    int fd;
    unsigned window;          /* frames that may wait at once */
    unsigned burst;           /* frames that may be sent ahead of the bit rate; 0 for any number */
    bool announces_departure; /* `fd` becomes readable when a frame has left */
    int64_t timeout_us;       /* how long a frame may wait */
    int64_t probe_limit_us;   /* the same while probing, or NEVER */
    const char *stall_advice;

    /* The link sets this from a stall or a bus-off until a frame has left again. */
    bool probing;
    bool heard;       /* another station has been heard since `open` */
    int64_t heard_us; /* the last time; only a port with `withdraw` sets it */
    atomic_bool degraded;
    struct port_fault fault;       /* why the last call failed */
    struct link_counters counters; /* only the bus thread uses these */
};

/* Fills in the common part. */
void port_init(struct port *port, const struct port_ops *ops, const char *bus_name,
               const struct link_address *address, uint32_t bitrate);

/* Records the fault and returns false. */
bool port_fail(struct port *port, enum port_fault_kind kind, const char *what, int error,
               const char *advice);

/* The longest that `count` frames take on the wire. */
int64_t port_wire_us(const struct port *port, unsigned count);

/* `base_us`, and the time that a frame can lose to a burst of frames with lower identifiers. */
int64_t port_timeout_us(const struct port *port, int64_t base_us);

/* Call it before `open`. It adjusts the port's timeouts to the new rate. */
void port_take_wanted_bitrate(struct port *port);

/* Each returns NULL when out of memory. */
struct port *replay_port_create(const char *bus_name, const struct link_address *address,
                                uint32_t bitrate);
struct port *slcan_port_create(const char *bus_name, const struct link_address *address,
                               uint32_t bitrate);
struct port *socketcan_port_create(const char *bus_name, const struct link_address *address,
                                   uint32_t bitrate);

/* Like link_open, for any port. The link owns the port from here on, even if this fails. */
struct link *link_open_port(struct port *port, const struct link_client *client);

#endif
