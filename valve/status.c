#include "valve/status.h"

#include "base/clock.h"

#include <math.h>

void valve_status_age(struct valve_status *status, int64_t now_us)
{
    bool has_feedback = status->feedback_at_us != NEVER;
    if (has_feedback && now_us - status->feedback_at_us < status->feedback_life_us) {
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
}
