/* The pauses between attempts to connect, and the fallback from MQTT 5 to 3.1.1. */
#include "bridge/mqtt/reconnect.h"

#include "base/clock.h"

#define FIRST_PAUSE_US (250 * US_PER_MS)
#define LONGEST_PAUSE_US (10 * US_PER_S)

int64_t reconnect_advance(struct reconnect *reconnect, int64_t up_us, bool was_left,
                          uint16_t jitter)
{
    bool was_stable = up_us >= RECONNECT_STABLE_US;
    if (was_stable || reconnect->pause_us == 0) {
        reconnect->pause_us = FIRST_PAUSE_US;
    }
    reconnect->broker =
        was_stable && !was_left ? 0 : (reconnect->broker + 1) % reconnect->broker_count;

    /* Only a whole round of failures is a reason to wait longer. */
    int64_t pause_us = FIRST_PAUSE_US;
    if (reconnect->broker == 0) {
        pause_us = reconnect->pause_us;
        reconnect->pause_us = earlier(pause_us * 3 / 2, LONGEST_PAUSE_US);
    }
    return pause_us / 2 + pause_us / 2 * jitter / UINT16_MAX;
}

/* ---- Negotiating the terms ---- */

#define TIMEOUT_US (10 * US_PER_S)

/* This is shorter, because a silent old broker lets both offers time out at every connection. */
#define FIRST_OFFER_TIMEOUT_US (5 * US_PER_S)
#define SECOND_OFFER_MARGIN_US (3 * US_PER_S)

static int64_t timeout_of(const struct negotiation *negotiation)
{
    if (negotiation->version == MQTT_AUTO && negotiation->step == NEGOTIATION_FIRST_OFFER) {
        return FIRST_OFFER_TIMEOUT_US;
    }
    if (negotiation->step == NEGOTIATION_SECOND_OFFER) {
        /* A slow line must not look like an old broker. */
        return SECOND_OFFER_MARGIN_US + 2 * negotiation->check_took_us;
    }
    return TIMEOUT_US;
}

static bool offers_version_5(const struct negotiation *negotiation)
{
    return negotiation->version != MQTT_3_1_1 && (negotiation->step == NEGOTIATION_FIRST_OFFER ||
                                                  negotiation->step == NEGOTIATION_SECOND_OFFER);
}

struct terms negotiation_terms(const struct negotiation *negotiation)
{
    return (struct terms){
        .is_version_5 = offers_version_5(negotiation),
        .is_check = negotiation->step == NEGOTIATION_CHECK,
        .may_retain_will = !negotiation->lacks_retain,
        .will_qos = negotiation->lacks_qos_1 ? 0 : 1,
        .timeout_us = timeout_of(negotiation),
    };
}

bool negotiation_advance(struct negotiation *negotiation, enum attempt_result result,
                         int64_t took_us)
{
    bool may_fall_back = negotiation->version == MQTT_AUTO && offers_version_5(negotiation);
    bool is_first = negotiation->step == NEGOTIATION_FIRST_OFFER;
    if (result == ATTEMPT_NO_RETAINED_WILL && !negotiation->lacks_retain) {
        negotiation->lacks_retain = true;
    } else if (result == ATTEMPT_NO_WILL_QOS && !negotiation->lacks_qos_1) {
        negotiation->lacks_qos_1 = true;
    } else if (may_fall_back && result == ATTEMPT_UNCLEAR && is_first) {
        negotiation->step = NEGOTIATION_CHECK;
    } else if (may_fall_back && (result == ATTEMPT_UNCLEAR || result == ATTEMPT_NO_VERSION)) {
        negotiation->step = NEGOTIATION_FALLBACK;
    } else if (negotiation->step == NEGOTIATION_CHECK && result == ATTEMPT_ACCEPTED) {
        negotiation->step = NEGOTIATION_SECOND_OFFER;
        negotiation->check_took_us = took_us;
    } else {
        *negotiation = (struct negotiation){.version = negotiation->version};
        return false;
    }
    return true;
}
