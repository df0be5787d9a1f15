/* Steps through a Rexroth valve's command profile. */
#include "base/clock.h"
#include "sim/devices/rexroth.h"

const int64_t *rexroth_profile_follow(struct sim_device *device, const int64_t *step)
{
    struct rexroth *valve = device->state;
    int64_t now_us = device->bus->now_us;
    if (step == NULL || valve->step_ends_us <= now_us) {
        step = valve->profile[step == NULL ? 0 : step[REXROTH_STEP_NEXT] % SIM_BANKS];
        int64_t wait_ms = step[REXROTH_STEP_WAIT_MS];
        valve->step_ends_us = wait_ms > 0 ? now_us + ms_to_us(wait_ms) : NEVER;
    }
    return step;
}

int64_t rexroth_profile_deadline(const struct sim_device *device)
{
    const struct rexroth *valve = device->state;
    return valve->step != NULL ? valve->step_ends_us : NEVER;
}

void rexroth_profile_expire(struct sim_device *device)
{
    /* The next decision takes the next step. */
    sim_settle(device);
}
