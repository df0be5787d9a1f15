/*
 * Tells from the flow messages of one address whether two devices send them. A valve that merely
 * reports more often than the standard asks is one device, and so is one whose frames are repeated
 * now and then, or arrive in a backlog.
 */
#ifndef DEVICE_J1939_SENDER_CHECK_H
#define DEVICE_J1939_SENDER_CHECK_H

#include "can/j1939/message.h"

enum senders {
    SENDERS_UNKNOWN,
    SENDERS_ONE,
    SENDERS_SEVERAL,
};

struct sender_check {
    enum senders senders;
    bool has_kept_period;  /* this device is known to report at the standard's rate */
    bool has_second_claim; /* set by the driver: one request for its claim had two answers */
    bool wants_claim;      /* the driver is to request the claim, and clears this */
    bool has_asked;        /* since the messages began to come early */

    /* The last two messages, the newest first. */
    size_t heard;
    int64_t at_us[2];
    uint32_t contents[2];

    /* How many in a row have come at the standard's rate, or early. */
    unsigned timely;
    unsigned early;
    unsigned doubled; /* the early ones that a single device does not explain */
    int64_t early_since_us;
};

/* The messages have paused. What is known of the device's own rate stays. */
void sender_check_interrupt(struct sender_check *sender_check);

void sender_check_take(struct sender_check *sender_check, const struct message *flow,
                       int64_t now_us);

#endif
