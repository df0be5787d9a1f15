/*
 * The link to one CAN bus, kept open for as long as the program runs.
 *
 * Whatever can block (opening, closing, name lookups, netlink) is done by a thread of the link's
 * own, which also logs each change of state once. Every call but link_open and link_close belongs
 * to the bus thread, and neither blocks nor allocates.
 *
 * A link queues almost nothing: it asks for a frame only when it can send one, so that the newest
 * command is the one that goes out. A frame that cannot leave in time takes the link down, and
 * nothing from before is sent once it is back.
 *
 * After such a stall, or a bus-off, the link comes back in the probing state: it is LINK_DEGRADED
 * and takes one frame, which may wait for as long as the bus is dead. So the first frame that a
 * client gives after an outage must be harmless at any age: a SYNC, a read or a claim, never a
 * set-point. The next one is asked for only when it has left.
 *
 * An adapter can hide a dead bus by queueing frames. So its queue is emptied, with no change of
 * state, when the bus is silent after a set-point for that frame's `silence_limit_ms`.
 *
 * A link whose address `listens_only` never asks for a frame, whatever its client would give.
 */
#ifndef CAN_LINK_LINK_H
#define CAN_LINK_LINK_H

#include "can/frame.h"
#include "can/link/address.h"

#include <stdbool.h>
#include <stdint.h>

/* Frames pass in LINK_OK and LINK_DEGRADED only. */
enum link_state {
    LINK_DOWN,
    LINK_OK,
    LINK_DEGRADED, /* error-warning, error-passive, or probing */
    LINK_BUS_OFF,
};

/* Each counts up from the start, and wraps. */
struct link_counters {
    uint32_t receive_drops;  /* lost in the adapter or the kernel, or not readable as a frame */
    uint32_t transmit_drops; /* taken from next_frame and never sent */
    uint32_t bus_errors;     /* error frames, and an adapter's refusals */
    uint32_t outages;
};

/* The link calls these only from link_receive and link_transmit. */
struct link_client {
    void *context;
    /* A frame of another station: never an echo, an error frame or a CAN FD frame. */
    void (*received)(void *context, const struct frame *frame, int64_t now_us);
    /* Gives the next frame to send, or false if there is none now. */
    bool (*next_frame)(void *context, struct frame *frame, int64_t now_us);
    /* A link starts LINK_DOWN. Every outage is reported, however short. */
    void (*state_changed)(void *context, enum link_state state, int64_t now_us);
};

struct link;

/*
 * Returns at once, whether or not the interface or adapter is there; NULL only if the system is
 * out of memory or descriptors. Copies its arguments. `bus_name` is for log lines.
 */
struct link *link_open(const char *bus_name, const struct link_address *address, uint32_t bitrate,
                       const struct link_client *client);

/* Waits a moment for accepted frames to leave. Returns within about a second. */
void link_close(struct link *link);

/* Readable when link_receive has work. It stays the same descriptor across outages. */
int link_fd(const struct link *link);

/* Delivers a bounded batch of frames and changes of state; link_fd stays readable if more wait. */
void link_receive(struct link *link, int64_t now_us);

/*
 * Sends what next_frame gives, for as long as there is room. Returns when it must be called again
 * at the latest, or NEVER. If it stopped for lack of room, link_is_busy is true until a later call
 * has emptied next_frame, and either that time or link_fd tells when to try: call it after every
 * link_receive.
 */
int64_t link_transmit(struct link *link, int64_t now_us);
bool link_is_busy(const struct link *link);

/* True when no frame that was taken from next_frame is known to be waiting. */
bool link_is_drained(const struct link *link);

/* False for a rate that the link lacks, and if the interface is missing, virtual or not ours. */
bool link_can_set_bitrate(const struct link *link, uint32_t bitrate);

/*
 * Calls no callback. With the next link_transmit the link goes down, and drops waiting frames. It
 * takes its next frame only at the new rate, which it keeps across outages.
 */
void link_set_bitrate(struct link *link, uint32_t bitrate);

struct link_counters link_counters(const struct link *link);

#endif
