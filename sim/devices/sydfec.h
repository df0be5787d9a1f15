/* What the files of the simulated SYDFEC share. */
#ifndef SIM_DEVICES_SYDFEC_H
#define SIM_DEVICES_SYDFEC_H

#include "sim/devices/types.h"

#define SYDFEC_FULL_SCALE 0x3FFF
#define SYDFEC_CONTROL_OBJECT 0x5038
#define SYDFEC_ROLE_OBJECT 0x5300
#define SYDFEC_CONTROL_ERROR 0xFF01
#define SYDFEC_KEY 0x5555

#define SYDFEC_STOPS_CALIBRATION 0x01U
#define SYDFEC_ARMS_CHANGEOVER 0x02U
#define SYDFEC_COUPLES 0x04U
#define SYDFEC_COMPENSATES_LEAKAGE 0x08U

/* One pass of its control loop, as the manual gives it for the changeover. */
#define SYDFEC_PASS_US 750

/* The state that a boot clears. */
struct sydfec_functions {
    bool has_changed_over;
    bool is_power_limited;
    int64_t masters_swivel;
    int64_t next_pass_us; /* 0 while nothing needs one */
    const struct sydfec_calibration *calibration;
    unsigned phase;
    int64_t phase_ends_us;
    int64_t leakage_pressure;
};

struct sydfec {
    bool codes_low_byte_first; /* 0x5C00 as it was at power-on */
    bool is_resuming;          /* started, and has not yet taken a command */
    int64_t resume_us;
    struct sydfec_functions functions;
};

static inline struct sydfec_functions *sydfec_functions_of(const struct sim_device *device)
{
    return &((struct sydfec *)device->state)->functions;
}

/* sydfec.c */
double sydfec_bar(const struct sim_device *device, int64_t steps);
bool sydfec_control_has(const struct sim_device *device, unsigned bit);

/* sydfec_functions.c: chapter 19 */
bool sydfec_is_coupled_slave(const struct sim_device *device);
void sydfec_apply_functions(struct sim_device *device, struct sim_decision *decision);
bool sydfec_receive_function(struct sim_device *device, const struct frame *frame);
void sydfec_pass(struct sim_device *device);

/* sydfec_settings.c: chapters 6, 7 and 17 */
bool sydfec_takes_address(unsigned address);
bool sydfec_takes_bitrate(uint32_t bitrate);
void sydfec_show_settings(struct sim_device *device);
void sydfec_kept(struct sim_device *device, const struct sim_object *object);
bool sydfec_is_valid(const struct sim_row *row, int64_t value); /* one that is in its range */
uint8_t sydfec_call_up_sub(const struct sim_device *device);    /* of the swivel angle in 0x5210 */
int64_t sydfec_parameter_set(const struct sim_device *device);

/* sydfec_calibration.c: chapter 18 */
uint32_t sydfec_check_write(struct sim_device *device, const struct sim_object *object,
                            int64_t value);
void sydfec_apply_calibration(struct sim_device *device, struct sim_decision *decision);

#endif
