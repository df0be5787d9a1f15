#include "bridge/mqtt/rota.h"

#include "base/clock.h"

#define FIRST_PAUSE_US (250 * US_PER_MS)
#define LONGEST_PAUSE_US (10 * US_PER_S)

int64_t rota_advance(struct rota *rota, int64_t up_us, bool was_left, uint16_t chance)
{
    bool was_stable = up_us >= ROTA_STABLE_US;
    if (was_stable || rota->pause_us == 0) {
        rota->pause_us = FIRST_PAUSE_US;
    }
    rota->broker = was_stable && !was_left ? 0 : (rota->broker + 1) % rota->broker_count;

    /* Only a whole round of failures is a reason to wait longer. */
    int64_t pause_us = FIRST_PAUSE_US;
    if (rota->broker == 0) {
        pause_us = rota->pause_us;
        rota->pause_us = earlier(pause_us * 3 / 2, LONGEST_PAUSE_US);
    }
    return pause_us / 2 + pause_us / 2 * chance / UINT16_MAX;
}
