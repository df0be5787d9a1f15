/* The timers and the toggle bit of node guarding and heartbeats. */
#include "can/canopen/watch.h"

#include "base/clock.h"

#define TOGGLE_BIT 0x80U

void watch_start(struct watch *watch, enum watch_kind kind, int64_t now_us)
{
    watch->kind = kind;
    watch->request_at_us = kind == WATCH_GUARDING || kind == WATCH_MUTUAL ? now_us : NEVER;
    watch->lost_at_us = kind == WATCH_NONE ? NEVER : now_us + watch->life_us;
    watch->unanswered = 0;
    watch->knows_toggle = false;
}

void watch_stop(struct watch *watch)
{
    watch_start(watch, WATCH_NONE, 0);
}

bool watch_take_request(struct watch *watch, int64_t now_us)
{
    if (now_us < watch->request_at_us) {
        return false;
    }
    int64_t into_period_us = (now_us + watch->period_us - watch->phase_us) % watch->period_us;
    watch->request_at_us = now_us - into_period_us + watch->period_us;
    watch->unanswered++;
    return true;
}

bool watch_is_retrying(const struct watch *watch)
{
    return watch->kind == WATCH_GUARDING && !watch->knows_toggle && watch->unanswered > 1;
}

bool watch_is_answered(const struct watch *watch)
{
    return watch->kind == WATCH_GUARDING && watch->knows_toggle && watch->unanswered == 0;
}

bool watch_receive(struct watch *watch, uint8_t state_byte, int64_t now_us)
{
    if (watch->kind == WATCH_NONE) {
        return true;
    }
    bool toggle = (state_byte & TOGGLE_BIT) != 0;
    /* After a reply has been lost, the toggle bit can have either value. */
    bool can_check = watch->kind == WATCH_GUARDING && watch->knows_toggle && watch->unanswered <= 1;
    bool is_stuck = can_check && toggle == watch->toggle;
    watch->toggle = toggle;
    watch->knows_toggle = true;
    watch->unanswered = 0;
    if (!is_stuck) {
        watch->lost_at_us = now_us + watch->life_us;
    }
    return !is_stuck;
}

enum nmt_state watch_state_of(uint8_t state_byte)
{
    return (enum nmt_state)(state_byte & ~TOGGLE_BIT);
}
