/* The commands and flow messages of an ISO 11783-7 auxiliary valve. */
#include "sim/devices/aux_valve.h"

#include "base/clock.h"

#include <math.h>

#define PGN_ESTIMATED_FLOW 0xFE10U /* plus the valve number */
#define PGN_COMMAND 0xFE30U

#define FULL_FLOW 250U
#define NO_FLOW_REPORTED 125
#define REPORT_PERIOD_MS 100
#define NEUTRAL_COMMANDS_TO_RECOVER 2

/* In the third byte. */
#define STATE_BITS 0x0FU
#define RESERVED_BITS 0x30U
#define FAIL_SAFE_BITS 0xC0U

#define RESERVED_IN_COMMAND UINT64_C(0xFFFFFFFFFF00FF00)
#define RESERVED_IN_REPORT UINT64_C(0xFFFFFFFFFF000000)

void sim_aux_start(struct sim_device *device, const struct sim_aux_traits *traits)
{
    struct sim_aux_valve *valve = device->state;
    *valve = (struct sim_aux_valve){
        .traits = traits,
        .timeout_us = NEVER,
        .report_us = device->bus->now_us + ms_to_us(REPORT_PERIOD_MS),
    };
}

static bool has_state(const struct sim_aux_traits *traits, unsigned state)
{
    return state <= SIM_AUX_FLOAT || (traits->has_hand_and_stop &&
                                      (state == SIM_AUX_HAND || state == SIM_AUX_EMERGENCY_STOP));
}

/* Returns whether the valve takes the command. */
static bool judge_command(struct sim_device *device, uint64_t bits)
{
    const struct sim_aux_valve *valve = device->state;
    uint8_t flow = (uint8_t)bits;
    uint8_t mode = (uint8_t)(bits >> 16);
    unsigned state = mode & STATE_BITS;
    if ((bits & RESERVED_IN_COMMAND) != RESERVED_IN_COMMAND || (mode & RESERVED_BITS) != 0) {
        sim_violation(
            device, SIM_RULE_COMMAND_CONTENT,
            "a command whose reserved bytes are not 0xFF, or whose reserved bits are not 0");
    }
    if ((mode & FAIL_SAFE_BITS) != 0) {
        sim_violation(device, SIM_RULE_COMMAND_CONTENT,
                      "a command whose fail-safe mode is not 'blocked'");
        return false;
    }
    if (!has_state(valve->traits, state)) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "valve state %u, which it does not have",
                      state);
        return false;
    }
    if (flow > FULL_FLOW) {
        sim_violation(device, SIM_RULE_COMMAND_CONTENT, "a command whose flow is %u, above %u",
                      flow, FULL_FLOW);
        return state != SIM_AUX_EXTEND && state != SIM_AUX_RETRACT;
    }
    return true;
}

static void count_towards_recovery(struct sim_device *device)
{
    struct sim_aux_valve *valve = device->state;
    bool has_direction = valve->commanded == SIM_AUX_EXTEND || valve->commanded == SIM_AUX_RETRACT;
    bool is_neutral = valve->commanded == SIM_AUX_BLOCKED || (has_direction && valve->flow == 0);
    bool counts = is_neutral && valve->ended_faults != 0 && device->motions[0].actual == 0;
    valve->neutral_commands = counts ? valve->neutral_commands + 1 : 0;
    if (valve->neutral_commands == NEUTRAL_COMMANDS_TO_RECOVER) {
        sim_errors_reset(device);
    }
}

bool sim_aux_receive(struct sim_device *device, const struct sim_message *message)
{
    struct sim_aux_valve *valve = device->state;
    if (message->pgn != PGN_COMMAND + device->valve_number ||
        !sim_station_check_length(device, message, FRAME_MAX_LENGTH) ||
        !judge_command(device, message->bits)) {
        return false;
    }
    valve->timeout_us = device->bus->now_us + ms_to_us(valve->traits->timeout_ms);
    sim_error_detect(device, valve->traits->timeout_error, false);
    sim_settle(device);

    valve->flow = (uint8_t)message->bits;
    valve->commanded = (enum sim_aux_state)(message->bits >> 16 & STATE_BITS);
    bool stays_stopped =
        valve->followed == SIM_AUX_EMERGENCY_STOP && valve->commanded != SIM_AUX_BLOCKED;
    bool always_obeyed =
        valve->commanded == SIM_AUX_BLOCKED || valve->commanded == SIM_AUX_EMERGENCY_STOP;
    if (!stays_stopped && (always_obeyed || !device->decision.faulted)) {
        valve->followed = valve->commanded;
    }
    count_towards_recovery(device);
    return true;
}

static void note_faults(struct sim_device *device, bool faulted)
{
    struct sim_aux_valve *valve = device->state;
    const struct sim_errors *errors = &device->errors;
    uint32_t ended = errors->listed & ~(errors->injected | errors->detected);
    if (ended != valve->ended_faults) {
        valve->ended_faults = ended;
        valve->neutral_commands = 0;
    }
    if (faulted && valve->followed != SIM_AUX_EMERGENCY_STOP) {
        valve->followed = SIM_AUX_BLOCKED;
    }
}

void sim_aux_decide(struct sim_device *device, struct sim_decision *decision)
{
    const struct sim_aux_valve *valve = device->state;
    note_faults(device, decision->faulted);
    decision->control_word = (uint16_t)valve->commanded;
    decision->guarded = valve->timeout_us != NEVER;
    if (valve->followed == SIM_AUX_BLOCKED || valve->followed == SIM_AUX_EMERGENCY_STOP) {
        return;
    }
    decision->enabled = true;
    decision->source = SIM_SOURCE_BUS;
    if (valve->followed == SIM_AUX_HAND) {
        decision->source = SIM_SOURCE_LEVER;
        decision->set_points[0] = device->lever_percent;
    } else if (valve->followed == SIM_AUX_FLOAT) {
        decision->floating = true;
    } else {
        int steps = valve->followed == SIM_AUX_EXTEND ? valve->flow : -valve->flow;
        decision->set_points[0] = steps * 100.0 / FULL_FLOW;
    }
}

/* Reports where the spool is, and not where it has been told to go. */
uint16_t sim_aux_publish(struct sim_device *device)
{
    const struct sim_aux_valve *valve = device->state;
    double percent = device->motions[0].actual;
    if (valve->followed == SIM_AUX_HAND || valve->followed == SIM_AUX_EMERGENCY_STOP) {
        return (uint16_t)valve->followed;
    }
    if (percent != 0) {
        return percent > 0 ? SIM_AUX_EXTEND : SIM_AUX_RETRACT;
    }
    return valve->followed == SIM_AUX_FLOAT ? SIM_AUX_FLOAT : SIM_AUX_BLOCKED;
}

/* What flows into a port counts as negative. */
static uint64_t port_byte(const struct sim_aux_traits *traits, long percent_out)
{
    bool is_reported = percent_out > 0 || traits->reports_return_flow;
    return (uint64_t)(NO_FLOW_REPORTED + (is_reported ? percent_out : 0));
}

static void report_flow(struct sim_device *device)
{
    const struct sim_aux_valve *valve = device->state;
    sim_settle(device);
    long percent = lround(device->motions[0].actual);
    uint64_t bits = port_byte(valve->traits, percent) | port_byte(valve->traits, -percent) << 8 |
                    (uint64_t)sim_aux_publish(device) << 16 | RESERVED_IN_REPORT;
    sim_station_send(device, SIM_CONTROL_PRIORITY, PGN_ESTIMATED_FLOW + device->valve_number, bits);
}

int64_t sim_aux_deadline(const struct sim_device *device)
{
    const struct sim_aux_valve *valve = device->state;
    return earlier(valve->timeout_us, valve->report_us);
}

void sim_aux_expire(struct sim_device *device)
{
    struct sim_aux_valve *valve = device->state;
    int64_t now_us = device->bus->now_us;
    if (valve->timeout_us <= now_us) {
        valve->timeout_us = NEVER;
        sim_error_detect(device, valve->traits->timeout_error, true);
    }
    if (valve->report_us <= now_us) {
        valve->report_us = now_us + ms_to_us(REPORT_PERIOD_MS);
        report_flow(device);
    }
}
