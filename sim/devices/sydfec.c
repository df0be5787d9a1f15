/* How the Rexroth SYDFEC pump control behaves (RE 30027-Z). */
#include "sim/devices/sydfec.h"

#include "base/clock.h"

#include <math.h>

#define PDO_BYTES 5
#define RAMP_STEPS_PER_UNIT 10.0
#define RPDO_4 0x1403

#define PDO_CHOICE_OBJECT 0x5036
#define SWIVEL_COMMAND_OBJECT 0x5039
#define PRESSURE_COMMAND_OBJECT 0x503A
#define SETUP_OBJECT 0x5208
#define FALLBACK_OBJECT 0x5210
#define RAMP_OBJECT 0x5211

#define SOURCE_BUS 0
#define SOURCE_ANALOG 2
#define SOURCE_CALL_UP 3

#define CONTROL_OVERRIDES 0x0EU /* changeover, master/slave and leakage compensation */

#define STATUS_POWER_LIMITED 0x01U
#define STATUS_SLAVE 0x02U
#define STATUS_MASTER_SLAVE 0x04U
#define STATUS_PRESSURE_CONTROL 0x08U
#define STATUS_SWIVEL_CONTROLLER_OFF 0x40U

static const struct sim_error_kind errors[] = {
    {0x3101, 0x04, true, 0, "supply above 37 V"},
    {0x3102, 0x04, true, 0, "supply below 19 V"},
    {0x4200, 0x08, false, 0, "housing above 95 degrees"},
    {0x4201, 0x08, true, 0, "housing above 85 degrees"},
    {0x8101, 0x10, true, 0, "CAN overflow"},
    {0x8102, 0x10, false, 0, "life guarding failed"},
    {0x8105, 0x10, true, 0, "CAN error-passive"},
    {0xFF01, 0x80, false, 0, "control error, or the motor is off"},
    {0xFF02, 0x80, false, 0, "broken cable at the valve"},
    {0xFF03, 0x80, false, 0, "broken cable at the swivel angle sensor"},
    {0xFF04, 0x80, false, 0, "broken cable at pressure input 1"},
    {0xFF05, 0x80, false, 0, "broken cable at pressure input 2"},
    {0xFF06, 0x80, false, 0, "broken cable at pressure input 3"},
    {0xFF07, 0x80, false, 0, "broken cable at pressure input 4"},
    {0xFF08, 0x80, false, 0, "the valve does not follow"},
};

static void latch_settings(struct sim_device *device)
{
    struct sydfec *pump = device->state;
    pump->codes_low_byte_first = sim_get(device, 0x5C00, 0) != 0;
}

static void send_emcy(struct sim_device *device, uint64_t bits, size_t length)
{
    sim_send(device, (uint32_t)sim_get(device, SIM_EMCY_ID_OBJECT, 0), bits, length);
}

static void start(struct sim_device *device, bool whole)
{
    if (whole) {
        *sydfec_functions_of(device) = (struct sydfec_functions){0};
    }
    /* If it has an error, it announces its boot only with that error's EMCY. */
    uint32_t noticed = device->errors.injected & ~sim_error_bit(device, SYDFEC_CONTROL_ERROR);
    if ((noticed & ~device->errors.listed) == 0) {
        send_emcy(device, 0, 0);
    }
}

static double nominal_bar(const struct sim_device *device)
{
    return fmax(1, (double)sim_get(device, SETUP_OBJECT, 2));
}

double sydfec_bar(const struct sim_device *device, int64_t steps)
{
    return (double)steps * nominal_bar(device) / SYDFEC_FULL_SCALE;
}

bool sydfec_control_has(const struct sim_device *device, unsigned bit)
{
    return (sim_get(device, SYDFEC_CONTROL_OBJECT, 0) & bit) != 0;
}

static void follow(const struct sim_device *device, struct sim_decision *decision, int64_t swivel,
                   int64_t pressure)
{
    decision->set_points[0] = (double)swivel * 100 / SYDFEC_FULL_SCALE;
    decision->set_points[1] = sydfec_bar(device, pressure);
}

/* No error stops it: it has no enable, and no way to switch itself off. */
static void decide(struct sim_device *device, struct sim_decision *decision)
{
    const struct sydfec *pump = device->state;
    int64_t source = sim_get(device, SETUP_OBJECT, 1);
    decision->control_word = (uint16_t)sim_get(device, SYDFEC_CONTROL_OBJECT, 0);
    if (source == SOURCE_BUS && device->nmt == SIM_OPERATIONAL && !pump->is_resuming) {
        int64_t swivel = sim_get(device, SWIVEL_COMMAND_OBJECT, 0);
        int64_t pressure = sim_get(device, PRESSURE_COMMAND_OBJECT, 0);
        decision->source = SIM_SOURCE_BUS;
        decision->enabled =
            swivel != 0 || pressure != 0 || (decision->control_word & CONTROL_OVERRIDES) != 0;
        follow(device, decision, swivel, pressure);
        sydfec_apply_functions(device, decision);
    } else if (source == SOURCE_BUS || source == SOURCE_CALL_UP) {
        decision->source = SIM_SOURCE_STORED;
        uint8_t sub = source == SOURCE_CALL_UP ? sydfec_call_up_sub(device) : 0;
        follow(device, decision, sim_get(device, FALLBACK_OBJECT, sub),
               sim_get(device, FALLBACK_OBJECT, (uint8_t)(sub + 1)));
    } else if (source == SOURCE_ANALOG) {
        decision->source = SIM_SOURCE_ANALOG;
        decision->set_points[0] = device->analog[0];
        decision->set_points[1] = device->analog[1];
    }
    sydfec_apply_calibration(device, decision);
}

static struct sim_ramp ramp(const struct sim_device *device, size_t value)
{
    double rising = (double)sim_get(device, RAMP_OBJECT, value == 0 ? 3 : 1) / RAMP_STEPS_PER_UNIT;
    double falling = (double)sim_get(device, RAMP_OBJECT, value == 0 ? 4 : 2) / RAMP_STEPS_PER_UNIT;
    return (struct sim_ramp){
        .positive_out = rising,
        .positive_back = falling,
        .negative_out = falling,
        .negative_back = rising,
    };
}

static uint8_t status_byte(const struct sim_device *device)
{
    const struct sim_motion *pressure = &device->motions[1];
    bool holds_pressure = pressure->ramped > 0 && pressure->actual >= pressure->ramped;
    unsigned bits = sim_get(device, 0x5300, 0) != 0 ? STATUS_SLAVE : 0;
    bits |= (device->decision.control_word & SYDFEC_COUPLES) != 0 ? STATUS_MASTER_SLAVE : 0;
    bits |= holds_pressure ? STATUS_PRESSURE_CONTROL : 0;
    const struct sydfec_functions *functions = sydfec_functions_of(device);
    bool is_off = functions->calibration != NULL || sim_get(device, 0x5310, 0) != 0;
    bits |= functions->is_power_limited ? STATUS_POWER_LIMITED : 0;
    bits |= is_off ? STATUS_SWIVEL_CONTROLLER_OFF : 0;
    return (uint8_t)bits;
}

static int16_t actual_steps(const struct sim_device *device, size_t value)
{
    double full = value == 0 ? 100 : nominal_bar(device);
    return sim_to_steps(device->motions[value].actual * SYDFEC_FULL_SCALE / full);
}

static uint16_t publish(struct sim_device *device)
{
    uint8_t status = status_byte(device);
    sim_errors_publish(device, SIM_SYDFEC_ERROR_DEPTH);
    sim_set(device, 0x5000, 0, status);
    sim_set(device, 0x5001, 0, actual_steps(device, 0));
    sim_set(device, 0x5002, 0, actual_steps(device, 1));
    sim_set(device, 0x503B, 0, sydfec_parameter_set(device));
    return status;
}

/* After an NMT start it resumes its old command, unless a new one comes within one pass. */
static bool hear_nmt(struct sim_device *device, uint8_t command)
{
    struct sydfec *pump = device->state;
    if (command == SIM_NMT_START && device->nmt != SIM_OPERATIONAL) {
        pump->is_resuming = true;
        pump->resume_us = device->bus->now_us + SYDFEC_PASS_US + device->bus->allowed_delay_us;
    }
    return false;
}

static int64_t deadline(const struct sim_device *device)
{
    const struct sydfec *pump = device->state;
    const struct sydfec_functions *functions = &pump->functions;
    int64_t at_us = pump->is_resuming ? pump->resume_us : NEVER;
    at_us = earlier(at_us, functions->next_pass_us != 0 ? functions->next_pass_us : NEVER);
    return earlier(at_us, functions->calibration != NULL ? functions->phase_ends_us : NEVER);
}

static void resume(struct sim_device *device)
{
    struct sydfec *pump = device->state;
    pump->is_resuming = false;
}

static void expire(struct sim_device *device)
{
    const struct sydfec *pump = device->state;
    int64_t now_us = device->bus->now_us;
    if (pump->resume_us <= now_us) {
        resume(device);
    }
    if (pump->functions.next_pass_us != 0 && pump->functions.next_pass_us <= now_us) {
        sydfec_pass(device);
    }
}

static void take_rpdo(struct sim_device *device, const struct frame *frame)
{
    uint64_t bits = sim_frame_bits(frame);
    int16_t swivel = (int16_t)(bits >> 8);
    int16_t pressure = (int16_t)(bits >> 24);
    sim_rpdo_check_range(device, "swivel angle", swivel, -SYDFEC_FULL_SCALE, SYDFEC_FULL_SCALE);
    sim_rpdo_check_range(device, "pressure", pressure, 0, SYDFEC_FULL_SCALE);
    sim_set(device, SYDFEC_CONTROL_OBJECT, 0, (uint8_t)bits);
    sim_set(device, SWIVEL_COMMAND_OBJECT, 0, swivel);
    sim_set(device, PRESSURE_COMMAND_OBJECT, 0, pressure);
    resume(device);
}

static void receive(struct sim_device *device, const struct frame *frame)
{
    if (sydfec_receive_function(device, frame)) {
        return;
    }
    bool at_once = sim_get(device, PDO_CHOICE_OBJECT, 1) != 0;
    if (!sim_has_id(device, at_once ? RPDO_4 : SIM_RPDO_1, frame)) {
        if (sim_has_id(device, at_once ? SIM_RPDO_1 : RPDO_4, frame)) {
            sim_violation(device, SIM_RULE_UNSUPPORTED, "RPDO%d, while 0x5036:01 chooses RPDO%d",
                          at_once ? 1 : 4, at_once ? 4 : 1);
        }
        return;
    }
    bool is_stop = sim_frame_bits(frame) >> 8 == 0 && (frame->data[0] & CONTROL_OVERRIDES) == 0;
    if (!sim_rpdo_accept(device, frame, PDO_BYTES, is_stop)) {
        return;
    }
    if (at_once) {
        take_rpdo(device, frame);
    } else {
        sim_rpdo_hold(device, frame);
    }
}

static void take_sync(struct sim_device *device)
{
    const struct frame *held = sim_rpdo_release(device);
    if (held != NULL) {
        take_rpdo(device, held);
    }
    if (sim_tpdo_is_due_at_sync(device)) {
        sim_settle(device);
        uint64_t bits = status_byte(device) | (uint64_t)(uint16_t)actual_steps(device, 0) << 8 |
                        (uint64_t)(uint16_t)actual_steps(device, 1) << 24;
        sim_tpdo_send(device, bits, PDO_BYTES);
    }
}

static void report(struct sim_device *device, const struct sim_error_kind *error)
{
    const struct sydfec *pump = device->state;
    uint64_t bits = 0;
    if (error != NULL) {
        uint16_t swapped = (uint16_t)(error->code >> 8 | error->code << 8);
        bits = pump->codes_low_byte_first ? error->code : swapped;
        bits |= (uint64_t)error->error_register << 16;
    }
    send_emcy(device, bits, FRAME_MAX_LENGTH);
}

static bool overlooks(const struct sim_device *device, uint32_t code)
{
    return code == SYDFEC_CONTROL_ERROR && device->nmt != SIM_OPERATIONAL;
}

static const struct sim_canopen_family on_canopen = {
    .guard_error = 0x8102,
    .guard_stops_pdos = true,
    .min_sync_period_us = 2 * US_PER_MS,
    .start = start,
    .receive = receive,
    .sync = take_sync,
    .latch_settings = latch_settings,
    .command = hear_nmt,
    .check_write = sydfec_check_write,
    .kept = sydfec_kept,
};

const struct sim_family sim_sydfec_family = {
    .protocol = &sim_canopen,
    .canopen = &on_canopen,
    .state_size = sizeof(struct sydfec),
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .options = 1U << SIM_CLEARS_ITSELF, /* which it does in any case */
    .bitrate_needs_power_on = true,
    .decide = decide,
    .publish = publish,
    .report = report,
    .takes_address = sydfec_takes_address,
    .takes_bitrate = sydfec_takes_bitrate,
    .show_settings = sydfec_show_settings,
    .ramp = ramp,
    .overlooks = overlooks,
    .deadline = deadline,
    .expire = expire,
};
