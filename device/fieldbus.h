/*
 * One bus with the drivers of its valves, whatever its protocol. It is passive: frames and the
 * time go in, frames and deadlines come out. Bus thread only, and no system calls.
 */
#ifndef DEVICE_FIELDBUS_H
#define DEVICE_FIELDBUS_H

#include "can/frame.h"
#include "valve/spec.h"
#include "valve/status.h"
#include "valve/valve_set.h"

#include <stdbool.h>
#include <stdint.h>

/* Each protocol's own struct begins with this one. */
struct fieldbus {
    const struct fieldbus_protocol *protocol;
};

/* How much of its work a valve's driver stops while a procedure runs. */
enum driver_pause {
    PAUSE_NONE,
    PAUSE_REQUESTS, /* it starts no request, but does all its other work */
    PAUSE_ALL,      /* it only feeds the watchdog, and sets the device up again afterwards */
};

struct procedure_set;

struct fieldbus_protocol {
    /* The share of the bit rate that the cyclic frames need, with worst-case bit stuffing. */
    double (*planned_load)(const struct plant_spec *plant, size_t bus);

    /* NULL when out of memory. Its link is down at first. */
    struct fieldbus *(*create)(const struct plant_spec *plant, size_t bus,
                               struct valve_set *valves);
    void (*destroy)(struct fieldbus *bus);

    void (*link_up)(struct fieldbus *bus, int64_t now_us);
    void (*link_down)(struct fieldbus *bus, const char *why, int64_t now_us);

    void (*advance)(struct fieldbus *bus, int64_t now_us);
    void (*receive)(struct fieldbus *bus, const struct frame *frame, int64_t now_us);
    bool (*next_frame)(struct fieldbus *bus, struct frame *frame, int64_t now_us);

    /* On a serial line, in place of those two. `out` has room for the longest telegram. */
    void (*receive_bytes)(struct fieldbus *bus, const uint8_t *bytes, size_t size, int64_t now_us);
    size_t (*next_bytes)(struct fieldbus *bus, uint8_t *out, int64_t now_us);
    /* How many bit times the line has been in use since the last call. */
    uint64_t (*take_bits)(struct fieldbus *bus);

    /* When `advance` is due, and when `next_frame` will have a frame that it is holding back. */
    int64_t (*deadline)(const struct fieldbus *bus);
    int64_t (*next_frame_us)(const struct fieldbus *bus);

    /* Sends every valve its demand without delay, and then falls silent. */
    void (*close)(struct fieldbus *bus, int64_t now_us);
    bool (*is_closed)(const struct fieldbus *bus);

    /* Adds what only the protocol knows to a status that has the link's state. */
    void (*count)(const struct fieldbus *bus, struct bus_status *status);

    const struct procedure_set *procedures; /* see device/commissioning/run.h */

    /*
     * For a configured address. False while the driver's last request is open. NULL if the drivers
     * and the procedures never disturb each other.
     */
    bool (*pause_driver)(struct fieldbus *bus, uint8_t address, enum driver_pause pause,
                         int64_t now_us);
};

const struct fieldbus_protocol *fieldbus_protocol(enum protocol protocol);

/* By its protocol and its role. */
const struct fieldbus_protocol *fieldbus_protocol_of(const struct bus_spec *bus);

extern const struct fieldbus_protocol canopen_protocol;
extern const struct fieldbus_protocol j1939_protocol;
extern const struct fieldbus_protocol profibus_protocol;

/* For `role: listen`. */
extern const struct fieldbus_protocol listener_protocol;

extern const struct procedure_set canopen_procedures;
extern const struct procedure_set j1939_procedures;
extern const struct procedure_set profibus_procedures;

#endif
