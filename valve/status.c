/* Blanks old values in a status (rule 7), and counts how late the bus loop wakes. */
#include "valve/status.h"

#include "base/clock.h"

#include <math.h>

static void blank_live_values(struct live_values *live)
{
    live->temperature_c = NAN;
    for (size_t i = 0; i < MAX_INPUTS; i++) {
        live->inputs[i] = NAN;
    }
}

/* The other states say nothing about what the device does, and a trip or a fault stays in view. */
enum state state_without_feedback(enum state state)
{
    bool needs_feedback = state == STATE_OFF || state == STATE_RUNNING || state == STATE_SERVICE;
    return needs_feedback ? STATE_OFFLINE : state;
}

/* The feedback has expired since the bus thread wrote the snapshot. */
static void withdraw_state(struct valve_status *status)
{
    enum state state = state_without_feedback(status->state);
    if (state != status->state || status->is_safe || status->unproven != UNPROVEN_NONE) {
        status->unproven = UNPROVEN_OLD_FEEDBACK;
    }
    status->state = state;
}

void valve_status_age(struct valve_status *status, int64_t now_us)
{
    if (now_us >= status->live_until_us) {
        blank_live_values(&status->live);
    }
    bool has_feedback = status->feedback_at_us != NEVER;
    status->is_fresh = has_feedback && now_us - status->feedback_at_us < status->feedback_life_us;
    if (status->is_fresh) {
        return;
    }
    if (status->feedback_life_us > 0) {
        withdraw_state(status);
    }
    for (size_t i = 0; i < MAX_VALUES; i++) {
        status->actual[i] = NAN;
    }
    status->device_mode = MODE_OFF;
    status->target_reached = false;
    status->ramp_running = false;
    status->pressure_control = false;
    status->local_control = false;
    status->ready = false;
    status->is_safe = false;
}

const uint32_t lateness_bounds_us[LATENESS_BOUND_COUNT] = {
    100, 250, 500, 1000, 2500, 5000, 10000, 25000, 100000, 1000000,
};

void lateness_add(struct lateness *lateness, int64_t late_us)
{
    size_t bucket = 0;
    while (bucket < LATENESS_BOUND_COUNT && late_us > lateness_bounds_us[bucket]) {
        bucket++;
    }
    lateness->counts[bucket]++;
    lateness->sum_us += late_us;
    lateness->worst_us = later(lateness->worst_us, late_us);
}
