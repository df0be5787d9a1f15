/* What the files of the simulated Rexroth valves share. */
#ifndef SIM_DEVICES_REXROTH_H
#define SIM_DEVICES_REXROTH_H

#include "sim/devices/types.h"

#define REXROTH_DEVICE_MODE_OBJECT 0x6042

/* What a step of the command profile holds, in the order of 0x4300 to 0x4305. */
enum rexroth_step_part {
    REXROTH_STEP_PRESSURE,
    REXROTH_STEP_POSITION,
    REXROTH_STEP_WAIT_MS,
    REXROTH_STEP_PRESSURE_RAMP_MS,
    REXROTH_STEP_POSITION_RAMP_MS,
    REXROTH_STEP_NEXT,
    REXROTH_STEP_PARTS,
};

struct rexroth {
    bool reset_bit; /* in the last control word */
    int64_t profile[SIM_BANKS][REXROTH_STEP_PARTS];
    const int64_t *step; /* NULL unless the profile runs */
    int64_t step_ends_us;
};

/* rexroth_settings.c. Gives the step that is due after `step`, or for NULL, the first. */
const int64_t *rexroth_profile_follow(struct sim_device *device, const int64_t *step);
int64_t rexroth_profile_deadline(const struct sim_device *device);
void rexroth_profile_expire(struct sim_device *device);

/* rexroth_settings.c: address, bit rate and the profile's banks */
bool rexroth_takes_address(unsigned address);
bool rexroth_takes_bitrate(uint32_t bitrate);
void rexroth_show_settings(struct sim_device *device);
uint32_t rexroth_check_setting(const struct sim_device *device, uint16_t index, int64_t value);
void rexroth_kept(struct sim_device *device, const struct sim_object *object);

#endif
