/*
 * How long the unsent frames have been waiting. The backlog has its own clock, which skips most of
 * a long gap between two ticks. In such a gap this process did not run, so it could not have seen a
 * frame leave.
 */
#ifndef CAN_LINK_BACKLOG_H
#define CAN_LINK_BACKLOG_H

#include "can/link/port.h"

#include <stdint.h>

struct backlog {
    int64_t longest_step_us;
    int64_t ticked_us;
    int64_t clock_us;
    unsigned first;
    unsigned count;
    int64_t added_us[PORT_MAX_WINDOW];
};

void backlog_reset(struct backlog *backlog, int64_t longest_step_us, int64_t now_us);
void backlog_tick(struct backlog *backlog, int64_t now_us);

/* The caller keeps the count within PORT_MAX_WINDOW. */
void backlog_add(struct backlog *backlog);

/* Forgets all but the newest `count` frames. */
void backlog_keep(struct backlog *backlog, unsigned count);

/* The wait of the oldest frame, or 0 if there is none. */
int64_t backlog_wait_us(const struct backlog *backlog);

#endif
