/* Error control for one node: node guarding, or listening to its heartbeat. */
#ifndef CAN_CANOPEN_WATCH_H
#define CAN_CANOPEN_WATCH_H

#include <stdbool.h>
#include <stdint.h>

enum watch_kind {
    WATCH_NONE,
    WATCH_GUARDING,
    WATCH_HEARTBEAT,
    WATCH_MUTUAL, /* like WATCH_HEARTBEAT, and the master sends a heartbeat too */
};

enum nmt_state {
    NMT_BOOT_UP = 0x00,
    NMT_STOPPED = 0x04,
    NMT_OPERATIONAL = 0x05,
    NMT_PRE_OPERATIONAL = 0x7F,
};

struct watch {
    enum watch_kind kind;
    int64_t period_us;
    int64_t life_us;
    int64_t phase_us; /* its offset in the period, so that not all nodes are asked at once */
    int64_t request_at_us;
    int64_t lost_at_us;
    unsigned unanswered;
    bool knows_toggle;
    bool toggle;
};

/* The first guarding request is due at once. */
void watch_start(struct watch *watch, enum watch_kind kind, int64_t now_us);
void watch_stop(struct watch *watch);

/* True once each time that a guarding request falls due. */
bool watch_take_request(struct watch *watch, int64_t now_us);

/* A guarding request has fallen due a second time, and the node has never answered. */
bool watch_is_retrying(const struct watch *watch);

/* The last guarding request has had its reply. */
bool watch_is_answered(const struct watch *watch);

/* Takes a guarding reply or a heartbeat. False if its toggle is stuck: that is no sign of life. */
bool watch_receive(struct watch *watch, uint8_t state_byte, int64_t now_us);

enum nmt_state watch_state_of(uint8_t state_byte);

#endif
