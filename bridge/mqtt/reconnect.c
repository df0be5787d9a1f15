#include "bridge/mqtt/reconnect.h"

#include "base/clock.h"

#define FIRST_PAUSE_US (250 * US_PER_MS)
#define LONGEST_PAUSE_US (10 * US_PER_S)

int64_t reconnect_advance(struct reconnect *reconnect, int64_t up_us, bool was_left,
                          uint16_t chance)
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
    return pause_us / 2 + pause_us / 2 * chance / UINT16_MAX;
}
