/*
 * One controlled value: a ramp generator, and behind it a plant that moves at a limited speed. Both
 * are linear, so a value arrives exactly, and needs no processor time while it is constant.
 */
#ifndef SIM_MOTION_H
#define SIM_MOTION_H

#include <stdint.h>

/* Units a second, away from zero and back to it on each side. 0 is no ramp. */
struct sim_ramp {
    double positive_out;
    double positive_back;
    double negative_out;
    double negative_back;
};

struct sim_motion {
    double target;
    double ramped;
    double actual;
};

void sim_motion_step(struct sim_motion *motion, const struct sim_ramp *ramp, double units_per_s,
                     double seconds);

/* Rounds to the nearest step that a signed 16-bit field holds. */
int16_t sim_to_steps(double steps);

#endif
