/* What the auxiliary valves of ISO 11783-7 have in common. A family is made of these functions. */
#ifndef SIM_DEVICES_AUX_VALVE_H
#define SIM_DEVICES_AUX_VALVE_H

#include "sim/j1939/station.h"

enum sim_aux_state {
    SIM_AUX_BLOCKED = 0x0,
    SIM_AUX_EXTEND = 0x1,
    SIM_AUX_RETRACT = 0x2,
    SIM_AUX_FLOAT = 0x3,
    SIM_AUX_HAND = 0xA,
    SIM_AUX_EMERGENCY_STOP = 0xE,
};

struct sim_aux_traits {
    int timeout_ms;
    uint32_t timeout_error;
    bool has_hand_and_stop; /* Danfoss's two states beyond the standard's four */
    bool reports_return_flow;
};

/* The device's `state`. */
struct sim_aux_valve {
    const struct sim_aux_traits *traits;
    enum sim_aux_state commanded;
    enum sim_aux_state followed; /* blocked from a fault until the first command after it */
    uint8_t flow;
    int64_t timeout_us; /* NEVER while its command timeout is off */
    int64_t report_us;
    uint32_t ended_faults;     /* listed, but their cause has gone */
    unsigned neutral_commands; /* in a row, since those changed */
};

void sim_aux_start(struct sim_device *device, const struct sim_aux_traits *traits);
bool sim_aux_receive(struct sim_device *device, const struct sim_message *message);
void sim_aux_decide(struct sim_device *device, struct sim_decision *decision);
uint16_t sim_aux_publish(struct sim_device *device);
int64_t sim_aux_deadline(const struct sim_device *device);
void sim_aux_expire(struct sim_device *device);

/* The members of a struct sim_family that are the same for all of them. */
#define SIM_AUX_FAMILY                                                                             \
    .protocol = &sim_j1939, .state_size = sizeof(struct sim_aux_valve), .latches_faults = true,    \
    .decide = sim_aux_decide, .publish = sim_aux_publish, .report = sim_diagnostics_log,           \
    .deadline = sim_aux_deadline, .expire = sim_aux_expire

#endif
