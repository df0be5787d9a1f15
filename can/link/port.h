/*
 * What a link needs from each kind of hardware. A port is opened and closed by the keeper's thread
 * and used by the bus thread in between, never by both at once.
 */
#ifndef CAN_LINK_PORT_H
#define CAN_LINK_PORT_H

#include "can/link/link.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* The most frames that one call of `send` is given. */
#define PORT_BATCH 64U

/* The widest window. */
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
    /* The keeper's thread. `open` gives up early once `cancel_fd` is readable. */
    bool (*open)(struct port *port, int cancel_fd);
    /* With `purge`, whatever still waits must never be sent. */
    void (*close)(struct port *port, bool purge);
    /* May be NULL. Called now and then while `degraded`, beside the bus thread, to clear it. */
    void (*recheck)(struct port *port);

    /* The bus thread. Delivers one batch. Returns 0 if there was no input, or -1 for a fault. */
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
    _Atomic uint32_t wanted_bitrate; /* the keeper takes it over before each `open` */
    atomic_bool has_fixed_bitrate;

    /* Set by `open`. */
    int fd;
    unsigned window;          /* frames that may wait at once */
    unsigned burst;           /* frames that may be sent ahead of the bit rate; 0 for any number */
    bool announces_departure; /* `fd` becomes readable when a frame has left */
    int64_t timeout_us;       /* how long a frame may wait */
    int64_t probe_limit_us;   /* the same on probation, or NEVER */
    const char *stall_advice;

    /* From a stall or a bus-off until a frame has left again. Set by the link. */
    bool probation;
    bool heard;       /* another station, since `open` */
    int64_t heard_us; /* when last; only a port with `withdraw` sets it */
    atomic_bool degraded;
    struct port_fault fault;       /* why the last call failed */
    struct link_counters counters; /* the bus thread's alone */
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

/* Before `open`. Its patience follows. */
void port_take_wanted_bitrate(struct port *port);

/* Each returns NULL when out of memory. */
struct port *replay_port_create(const char *bus_name, const struct link_address *address,
                                uint32_t bitrate);
struct port *slcan_port_create(const char *bus_name, const struct link_address *address,
                               uint32_t bitrate);
struct port *socketcan_port_create(const char *bus_name, const struct link_address *address,
                                   uint32_t bitrate);

/* link_open for any port. Takes the port, even if it fails. */
struct link *link_open_port(struct port *port, const struct link_client *client);

#endif
