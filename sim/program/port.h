/* Connects a simulated bus to other programs. There is one kind of port for each kind of link. */
#ifndef SIM_PROGRAM_PORT_H
#define SIM_PROGRAM_PORT_H

#include "can/link/address.h"
#include "sim/network.h"
#include "sim/program/waiter.h"

/* So many bytes may wait for a reader that lags, beyond what the kernel holds. */
#define PORT_BACKLOG_BYTES ((size_t)256 * 1024)

#define PORT_READ_BYTES 16384

/* Each kind's own struct starts with this. */
struct port {
    const struct port_kind *kind;
    const char *bus_name;
    const struct link_address *address;
    struct sim_network *network;
};

struct port_kind {
    size_t size;
    /* Logs the cause if it fails. `close` follows in either case. */
    bool (*open)(struct port *port);
    void (*close)(struct port *port);
    /* Returns the longest time to wait, or NEVER. */
    int64_t (*watch)(struct port *port, struct waiter *waiter);
    /* Hands what has come in to port_deliver. */
    void (*read)(struct port *port, int64_t now_us);
    void (*queue)(struct port *port, const struct frame *frame);
    void (*flush)(struct port *port);
};

extern const struct port_kind hub_port;
extern const struct port_kind adapter_port;
extern const struct port_kind rs485_port;
extern const struct port_kind socketcan_port;

/* Keeps the pointers. NULL, with the cause logged, if the link cannot be opened. */
struct port *port_open(const char *bus_name, const struct link_address *address,
                       struct sim_network *network);

/* `port` may be NULL. */
void port_close(struct port *port);

/* Gives the devices a frame, and queues their answers. */
void port_deliver(struct port *port, const struct frame *frame, int64_t now_us);

/* What an slcan command from S0 to S8 asks for, or 0 for any other. */
uint32_t port_bitrate_in(const char *command);

/* Queues what the devices have sent. */
void port_collect(struct port *port);

/*
 * Removes the symlink that a killed simulator left for this link. Call it for every bus before
 * opening any: a new terminal may take the old one's name, and make the symlink look alive.
 */
void adapter_remove_stale(const struct link_address *address);

#endif
