/*
 * Tells from the flow messages of one address whether two devices send them. A valve that merely
 * reports more often than the standard asks is one device, and so is one whose frames are repeated
 * now and then, or arrive in a backlog.
 */
#include "device/j1939/aux_valve.h"

#include "base/clock.h"
#include "base/hash.h"
#include "device/j1939/flow.h"

/* Three messages of one device span two periods, and three of two devices span one. */
#define EARLY_US (FLOW_PERIOD_MS * US_PER_MS * 3 / 2)

/* A repeated frame, or a backlog, makes messages early for two periods at most. */
#define LASTING_US (FLOW_PERIOD_MS * US_PER_MS * 6)

/* One lost frame makes two messages look timely. */
#define TIMELY_TO_BE_SURE 4

/* No device sends two of them this close together. */
#define BACK_TO_BACK_US (3 * US_PER_MS)

void sender_check_interrupt(struct sender_check *sender_check)
{
    *sender_check = (struct sender_check){.has_kept_period = sender_check->has_kept_period};
}

static bool is_uneven(const struct sender_check *sender_check, int64_t now_us)
{
    int64_t last_us = now_us - sender_check->at_us[0];
    int64_t before_us = sender_check->at_us[0] - sender_check->at_us[1];
    int64_t shorter_us = earlier(last_us, before_us);
    return shorter_us < BACK_TO_BACK_US || 3 * shorter_us < 2 * later(last_us, before_us);
}

/* A new value proves nothing: a valve may report each change at once. */
static bool is_doubled(const struct sender_check *sender_check, uint32_t content, int64_t now_us)
{
    if (content != sender_check->contents[0]) {
        return content == sender_check->contents[1];
    }
    return sender_check->has_kept_period || sender_check->has_second_claim ||
           is_uneven(sender_check, now_us);
}

/* Two devices that report exactly in turn look like a fast one, but both answer for the address. */
static void decide_on_early(struct sender_check *sender_check)
{
    if (2 * sender_check->doubled + 1 >= sender_check->early) {
        sender_check->senders = SENDERS_SEVERAL;
    } else if (sender_check->has_asked) {
        sender_check->senders = SENDERS_ONE;
    } else {
        sender_check->wants_claim = true;
        sender_check->has_asked = true;
    }
}

static void take_early(struct sender_check *sender_check, uint32_t content, int64_t now_us)
{
    if (sender_check->early == 0) {
        sender_check->early_since_us = now_us;
        sender_check->doubled = 0;
    }
    sender_check->timely = 0;
    sender_check->early++;
    sender_check->doubled += is_doubled(sender_check, content, now_us) ? 1 : 0;
    if (now_us - sender_check->early_since_us >= LASTING_US) {
        decide_on_early(sender_check);
        sender_check->early = 0;
    }
}

static void take_timely(struct sender_check *sender_check)
{
    sender_check->early = 0;
    if (sender_check->timely < TIMELY_TO_BE_SURE) {
        sender_check->timely++;
    }
    bool is_sure = sender_check->timely == TIMELY_TO_BE_SURE;
    sender_check->has_kept_period |= is_sure;
    sender_check->has_asked &= !is_sure;
    if (is_sure || sender_check->senders == SENDERS_UNKNOWN) {
        sender_check->senders = SENDERS_ONE;
    }
}

void sender_check_take(struct sender_check *sender_check, const struct message *flow,
                       int64_t now_us)
{
    uint32_t content = hash_32(HASH_32_START, flow->data, flow->size) ^ flow->pgn;
    if (sender_check->heard < 2) {
        sender_check->heard++;
    } else if (now_us - sender_check->at_us[1] < EARLY_US) {
        take_early(sender_check, content, now_us);
    } else {
        take_timely(sender_check);
    }
    sender_check->at_us[1] = sender_check->at_us[0];
    sender_check->at_us[0] = now_us;
    sender_check->contents[1] = sender_check->contents[0];
    sender_check->contents[0] = content;
}
