/* The order of subscriptions, and the retries of refused ones. */
#include "bridge/mqtt/subscriptions.h"

#include "base/clock.h"
#include "bridge/mqtt/protocol.h"

#define FIRST_PAUSE_US US_PER_S
#define LONGEST_PAUSE_US (60 * US_PER_S)

/* A clustered broker can deliver what it has kept some time after its SUBACK. */
#define LATE_LEFT_OVERS_US (2 * US_PER_S)

/* The refused ones take turns. */
static bool find_refused(struct subscriptions *subscriptions)
{
    for (size_t step = 1; step <= subscriptions->count; step++) {
        size_t index = (subscriptions->asked + step) % subscriptions->count;
        if (reason_is_failure(subscriptions->reasons[index])) {
            subscriptions->asked = index;
            return true;
        }
    }
    return false;
}

bool subscriptions_ask(struct subscriptions *subscriptions, int64_t now_us)
{
    if (subscriptions->is_asking) {
        return false;
    }
    if (!subscriptions_are_settled(subscriptions)) {
        subscriptions->asked = subscriptions->answered;
    } else if (now_us < subscriptions->retry_us || !find_refused(subscriptions)) {
        return false;
    }
    subscriptions->is_asking = true;
    subscriptions->asked_us = now_us;
    return true;
}

void subscriptions_take_answer(struct subscriptions *subscriptions, uint8_t reason, int64_t now_us)
{
    subscriptions->is_asking = false;
    subscriptions->reasons[subscriptions->asked] = reason;
    if (!subscriptions_are_settled(subscriptions)) {
        subscriptions->answered++;
        subscriptions->settled_us = now_us;
        subscriptions->pause_us = FIRST_PAUSE_US;
    } else if (reason_is_failure(reason)) {
        subscriptions->pause_us = earlier(2 * subscriptions->pause_us, LONGEST_PAUSE_US);
    } else {
        subscriptions->pause_us = FIRST_PAUSE_US;
    }
    if (!reason_is_failure(reason)) {
        subscriptions->granted_us = now_us;
    }
    subscriptions->retry_us = now_us + subscriptions->pause_us;
}

enum retained subscriptions_judge_retained(const struct subscriptions *subscriptions,
                                           int64_t proven_us)
{
    if (!subscriptions_are_settled(subscriptions) || proven_us < subscriptions->settled_us) {
        return RETAINED_LEFT_OVER;
    }
    bool is_early = proven_us < subscriptions->granted_us + LATE_LEFT_OVERS_US;
    return is_early || subscriptions->is_asking ? RETAINED_UNSURE : RETAINED_LIVE;
}
