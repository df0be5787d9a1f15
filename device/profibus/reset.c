/* A reset is a rising edge of a control bit, under the safe command. */
#include "device/profibus/slave.h"

#include "base/clock.h"

/* The first inputs after a change are from before the valve took it. */
#define FEEDBACKS_TO_BE_SURE 2

/* Telegrams can follow each other faster than its processor looks at them. */
#define LEVEL_US (20 * US_PER_MS)

#define READY_TIMEOUT_US (300 * US_PER_MS)

static bool is_phase_over(const struct slave *slave, int64_t now_us)
{
    const struct slave_reset *reset = &slave->reset;
    int64_t age_us = now_us - reset->since_us;
    switch (reset->phase) {
    case RESET_IDLE:
        return valve_wants_reset(slave->valve);
    case RESET_WAITING:
        return !slave->is_faulted || age_us >= READY_TIMEOUT_US;
    case RESET_CHECKING:
        return slave_errors_are_current(slave);
    default:
        return reset->feedbacks >= FEEDBACKS_TO_BE_SURE && age_us >= LEVEL_US;
    }
}

void slave_reset_advance(struct slave *slave, int64_t now_us)
{
    struct slave_reset *reset = &slave->reset;
    if (reset->feedbacks < FEEDBACKS_TO_BE_SURE) {
        reset->feedbacks++;
    }
    if (!is_phase_over(slave, now_us)) {
        return;
    }
    if (reset->phase == RESET_CHECKING) {
        *reset = (struct slave_reset){0};
        valve_reset_done(slave->valve, now_us);
        return;
    }
    *reset = (struct slave_reset){reset->phase + 1, 0, now_us};
    slave->errors.is_wanted |= reset->phase == RESET_CHECKING;
}
