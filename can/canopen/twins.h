/*
 * Finds two devices with one node id: both answer each SDO request. A repeated frame or a burst of
 * late replies looks the same for a moment, so only replies that stay doubled count.
 */
#ifndef CAN_CANOPEN_TWINS_H
#define CAN_CANOPEN_TWINS_H

#include <stdbool.h>
#include <stdint.h>

enum twin_state {
    TWIN_NONE,
    TWIN_SUSPECTED, /* more requests will tell */
    TWIN_FOUND,     /* until several requests in a row have had one reply */
};

/* Starts as zeros. */
struct twin_check {
    enum twin_state state;
    unsigned replies_owed;
    int64_t asked_us;
    unsigned evidence;
    bool is_doubled; /* the last request has had a reply too many */
    int64_t suspected_us;
    int64_t shared_until_us; /* replies may be for another client until then */
};

void twin_check_request(struct twin_check *check, int64_t now_us);
void twin_check_reply(struct twin_check *check, int64_t now_us);
void twin_check_other_client(struct twin_check *check, int64_t now_us);

/* Call it for another sign of a second device, which proves nothing by itself. */
void twin_check_suspect(struct twin_check *check, int64_t now_us);

#endif
