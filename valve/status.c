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
