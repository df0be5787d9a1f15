/* Moves a value along its ramp, and the plant after it. */
#include "sim/motion.h"

#include <math.h>

/* Moves `value` towards `goal`, and returns the seconds that are left on arrival. */
static double travel(double *value, double goal, double units_per_s, double seconds)
{
    double needed_s = units_per_s > 0 ? fabs(goal - *value) / units_per_s : 0;
    if (needed_s <= seconds) {
        *value = goal;
        return seconds - needed_s;
    }
    *value += copysign(units_per_s * seconds, goal - *value);
    return 0;
}

static void run_ramp(struct sim_motion *motion, const struct sim_ramp *ramp, double seconds)
{
    double target = motion->target;
    double *ramped = &motion->ramped;
    if (*ramped > 0 && target < *ramped) {
        seconds = travel(ramped, fmax(target, 0), ramp->positive_back, seconds);
    } else if (*ramped < 0 && target > *ramped) {
        seconds = travel(ramped, fmin(target, 0), ramp->negative_back, seconds);
    }
    if (*ramped >= 0 && target > *ramped) {
        travel(ramped, target, ramp->positive_out, seconds);
    } else if (*ramped <= 0 && target < *ramped) {
        travel(ramped, target, ramp->negative_out, seconds);
    }
}

void sim_motion_step(struct sim_motion *motion, const struct sim_ramp *ramp, double units_per_s,
                     double seconds)
{
    run_ramp(motion, ramp, seconds);
    travel(&motion->actual, motion->ramped, units_per_s, seconds);
}

int16_t sim_to_steps(double steps)
{
    return (int16_t)lround(fmin(fmax(steps, INT16_MIN), INT16_MAX));
}
