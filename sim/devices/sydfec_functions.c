/* The SYDFEC's special functions (RE 30027-Z, 18.4 and chapter 19). */
#include "sim/devices/sydfec.h"

#include <math.h>

#define TRIGGER_PDO 0x1401
#define SLAVE_PDO 0x1402
#define CONFIRMATION_PDO 0x1801
#define MASTER_PDO 0x1802
#define TRIGGER_BYTES 4

/* The manual does not say what a master sends. Here it is its swivel angle alone. */
#define MASTER_BYTES 2

#define BY_MESSAGE 0x01
#define BY_PRESSURE 0x02
#define NOT_ARMED 0x04

/* The threshold and the leakage factor refer to this, whatever the nominal pressure. */
#define REFERENCE_BAR 315.0

static double share(const struct sim_device *device, uint16_t index)
{
    return (double)sim_get(device, index, 0) / SYDFEC_FULL_SCALE;
}

static bool is_coupled_as(const struct sim_device *device, int64_t role)
{
    return sydfec_control_has(device, SYDFEC_COUPLES) &&
           sim_get(device, SYDFEC_ROLE_OBJECT, 0) == role;
}

bool sydfec_is_coupled_slave(const struct sim_device *device)
{
    return is_coupled_as(device, 1);
}

static void confirm(struct sim_device *device, uint8_t bits)
{
    sydfec_functions_of(device)->has_changed_over |= bits != NOT_ARMED;
    sim_set(device, 0x5008, 0, bits);
    sim_send(device, (uint32_t)sim_get(device, CONFIRMATION_PDO, 1), bits, 1);
}

bool sydfec_receive_function(struct sim_device *device, const struct frame *frame)
{
    if (sim_has_id(device, SLAVE_PDO, frame)) {
        sydfec_functions_of(device)->masters_swivel = (int16_t)sim_frame_bits(frame);
        return true;
    }
    if (!sim_has_id(device, TRIGGER_PDO, frame)) {
        return false;
    }
    if (sim_rpdo_accept(device, frame, TRIGGER_BYTES, false)) {
        sim_set(device, 0x5030, 0, (int64_t)sim_frame_bits(frame));
        confirm(device,
                sydfec_control_has(device, SYDFEC_ARMS_CHANGEOVER) ? BY_MESSAGE : NOT_ARMED);
    }
    return true;
}

void sydfec_pass(struct sim_device *device)
{
    sydfec_functions_of(device)->next_pass_us = 0;
    sim_settle(device);
    if (device->decision.source == SIM_SOURCE_BUS && is_coupled_as(device, 0)) {
        int16_t swivel = sim_to_steps(device->motions[0].actual * SYDFEC_FULL_SCALE / 100);
        sim_send(device, (uint32_t)sim_get(device, MASTER_PDO, 1), (uint16_t)swivel, MASTER_BYTES);
    }
}

static void change_over(struct sim_device *device, struct sim_decision *decision)
{
    struct sydfec_functions *functions = sydfec_functions_of(device);
    const struct sim_motion *pressure = &device->motions[1];
    if (!sydfec_control_has(device, SYDFEC_ARMS_CHANGEOVER)) {
        functions->has_changed_over = false;
        return;
    }
    if (!functions->has_changed_over && pressure->actual > share(device, 0x5103) * REFERENCE_BAR) {
        confirm(device, BY_PRESSURE);
    }
    if (functions->has_changed_over) {
        decision->set_points[0] = 100 * share(device, 0x5101);
        decision->set_points[1] = sydfec_bar(device, sim_get(device, 0x5102, 0));
    }
}

void sydfec_apply_functions(struct sim_device *device, struct sim_decision *decision)
{
    struct sydfec_functions *functions = sydfec_functions_of(device);
    double *set_points = decision->set_points;
    change_over(device, decision);
    if (sydfec_is_coupled_slave(device)) {
        set_points[0] = (double)functions->masters_swivel * 100 / SYDFEC_FULL_SCALE;
    }
    if (sydfec_control_has(device, SYDFEC_COMPENSATES_LEAKAGE)) {
        double added = 100 * share(device, 0x5104) * set_points[1] / REFERENCE_BAR;
        set_points[0] = fmin(100, set_points[0] + added);
    }
    double limit = 100 * share(device, 0x5100) * sydfec_bar(device, SYDFEC_FULL_SCALE);
    functions->is_power_limited = set_points[0] * set_points[1] > limit;
    if (functions->is_power_limited) {
        set_points[0] = limit / set_points[1];
    }

    bool watches_pressure = sydfec_control_has(device, SYDFEC_ARMS_CHANGEOVER) &&
                            device->motions[1].actual < set_points[1];
    if (functions->next_pass_us == 0 && (watches_pressure || is_coupled_as(device, 0))) {
        int64_t passes = is_coupled_as(device, 0) ? sim_get(device, SYDFEC_ROLE_OBJECT, 1) : 1;
        functions->next_pass_us = device->bus->now_us + passes * SYDFEC_PASS_US;
    }
}
