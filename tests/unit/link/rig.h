/* A link with a client that records all it is told, driven as the bus thread would drive it. */
#ifndef TESTS_UNIT_LINK_RIG_H
#define TESTS_UNIT_LINK_RIG_H

#include "base/clock.h"
#include "can/link/link.h"
#include "tests/testing.h"

#define RIG_ENDLESS UINT32_MAX
#define RIG_TIMEOUT_US (60 * US_PER_S)

struct rig {
    struct link *link;
    enum link_state state;
    char states[256]; /* a letter for each change: Down, Ok, deGraded, Bus-off */

    /* The client gives `frame` this many more times. An outage sets it to 0. */
    uint32_t pending;
    struct frame frame;
    uint32_t taken;

    uint32_t received;
    struct frame last_received;

    unsigned steps;
    int64_t again_us;
    void (*each_step)(void); /* plays the far end; may be NULL */
};

extern struct rig rig;

extern const struct frame rig_sync;         /* 080 */
extern const struct frame rig_old_setpoint; /* 210#0F00AAAAAAAAAAAA */
extern const struct frame rig_new_setpoint; /* 210#0F00BBBB */

void rig_open(const char *address, uint32_t bitrate);
void rig_open_to_listen(const char *address, uint32_t bitrate);
void rig_close(void);

void rig_send(struct frame frame, uint32_t count);

/* Waits for the link's descriptor or its deadline, but no longer than `limit_us`, and serves it. */
void rig_step_within(int64_t limit_us);

/* The log lines since rig_open, each ended by a newline. */
const char *rig_log(void);
unsigned rig_log_count(const char *part);

#define rig_until(condition)                                                                       \
    for (int64_t give_up_us = clock_now_us() + RIG_TIMEOUT_US; !(condition);                       \
         rig_step_within(2 * US_PER_MS)) {                                                         \
        if (clock_now_us() > give_up_us) {                                                         \
            fail_msg("never true: %s; states %s; log:\n%s", #condition, rig.states, rig_log());    \
        }                                                                                          \
    }

#endif
