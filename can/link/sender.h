/*
 * Passes the client's frames to an open port: few at a time, no faster than the bus, and never an
 * old one. It runs on the bus thread, and makes no system call itself.
 */
#ifndef CAN_LINK_SENDER_H
#define CAN_LINK_SENDER_H

#include "can/link/port.h"
#include <stdint.h>

/*
 * How long the unsent frames have been waiting. The backlog has its own clock, which skips most of
 * a long gap between two ticks. In such a gap this process did not run, so it could not have seen a
 * frame leave.
 */
struct backlog {
    int64_t longest_step_us;
    int64_t ticked_us;
    int64_t clock_us;
    unsigned first;
    unsigned count;
    int64_t added_us[PORT_MAX_WINDOW];
};

struct sender {
    struct port *port;
    struct backlog backlog; /* every frame taken from the client that has not left */
    int64_t check_at_us;    /* when to ask the port about them again */
    int64_t wire_free_us;   /* when the bus will have carried all that was taken */
    int64_t taken_us;       /* when the newest frame was taken */
    int64_t
        unconfirmed_until_us; /* a station heard from then on shows that all set-points have left */
    int64_t withdrawn_us;
    int64_t silence_limit_us; /* the shortest among recent set-points */
    int64_t limit_ends_us;    /* when those are no longer recent */
    bool busy;
    bool has_probe;     /* `probe` is the frame taken while probing */
    bool repeats_probe; /* `probe` is sent again next */
    struct frame probe;
    unsigned held_count; /* the newest frames of the backlog, which the port has not accepted */
    struct frame held[PORT_BATCH];
};

/* For a port that has just been opened. Nothing from before is kept. */
void sender_start(struct sender *sender, struct port *port, int64_t now_us);

/* The same if the client has seen no outage: a probe that was purged is sent again. */
void sender_resume(struct sender *sender, int64_t now_us);

/* Sets `*again_us` as link_transmit does. False, with the port's fault set, if it must close. */
bool sender_run(struct sender *sender, const struct link_client *client, int64_t now_us,
                int64_t *again_us);

/* Asks the port how many frames have not left. */
unsigned sender_unsent(const struct sender *sender);

#endif
