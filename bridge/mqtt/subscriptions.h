/*
 * Decides which subscription to ask for next. They are sent one by one, so that a broker that
 * refuses one still grants the rest. A refused one is asked for again. No system calls.
 */
#ifndef BRIDGE_MQTT_SUBSCRIPTIONS_H
#define BRIDGE_MQTT_SUBSCRIPTIONS_H

#include "bridge/mqtt/protocol.h"

/* Starts as zeros, except for the count. */
struct subscriptions {
    size_t count;
    size_t answered;                    /* for the first time */
    uint8_t reasons[MAX_SUBSCRIPTIONS]; /* of each one's last SUBACK */
    bool is_asking;
    size_t asked;
    int64_t asked_us;
    int64_t retry_us;
    int64_t pause_us;
    int64_t settled_us; /* when all had their first answer */
    int64_t granted_us; /* when the last one was granted */
};

static inline bool subscriptions_are_settled(const struct subscriptions *subscriptions)
{
    return subscriptions->answered == subscriptions->count;
}

/* Returns true if the one with the index `asked` is to be asked for now. */
bool subscriptions_ask(struct subscriptions *subscriptions, int64_t now_us);
void subscriptions_take_answer(struct subscriptions *subscriptions, uint8_t reason, int64_t now_us);

/*
 * Decides whether a message with the retain flag is old or new, under MQTT 5. The broker has
 * answered a ping that was sent at `proven_us`.
 */
enum retained subscriptions_judge_retained(const struct subscriptions *subscriptions,
                                           int64_t proven_us);

#endif
