/* How the Rexroth IFB-P and IAC-P valves behave (RE 29015-01-Z). */
#include "sim/devices/rexroth.h"

#include <math.h>

#define PDO_BYTES 6
#define FULL_SCALE 16384
#define STEPS_PER_BAR 10.0
#define STEPS_PER_L_MIN 10.0
#define MAX_PRESSURE_STEPS 4000

#define CONTROL_OBJECT 0x6040
#define CONTROLLER_MODE_OBJECT 0x6043
#define LOCAL_OBJECT 0x604F
#define COMMAND_OBJECT 0x6300
#define PRESSURE_COMMAND_OBJECT 0x6380

#define GUARD_ERROR 0x8100

#define MODE_BUS 1
#define MODE_ANALOG 2
#define MODE_PROFILE 5

#define CONTROL_ENABLE 0x0007U
#define CONTROL_RESET 0x0008U

#define STATUS_DISABLED_AND_HOLD 0x0003U
#define STATUS_READY 0x0008U
#define STATUS_LOCAL 0x0010U
#define STATUS_PRESSURE_CONTROL 0x0100U
#define STATUS_RAMP 0x0200U
#define STATUS_REACHED 0x1000U

#define INTERNAL_OUTPUT_OFF 1U
#define INTERNAL_RAMP 4U
#define INTERNAL_HARDWARE_ENABLE 16U
#define INTERNAL_POSITION_WINDOW 65536U
#define INTERNAL_PRESSURE_WINDOW 131072U

/* The manual gives no register bits or 0x4001 bits for the codes. They are chosen by meaning. */
static const struct sim_error_kind errors[] = {
    {0x1000, 0x01, false, 0, "general error"},
    {0x3400, 0x05, false, 1024, "broken cable at a current input"},
    {0x3422, 0x05, false, 64, "control voltage too low"},
    {0x5230, 0x21, false, 0, "sensor error"},
    {0x5231, 0x21, false, 4096, "pressure sensor in A"},
    {0x5232, 0x21, false, 512, "pressure sensor in B"},
    {0x5233, 0x21, false, 8192, "pressure sensor in P"},
    {0x5234, 0x21, false, 16384, "pressure sensor in T"},
    {0x5235, 0x21, false, 32768, "external sensor"},
    {0x5236, 0x21, false, 32, "spool position sensor"},
    {0x6000, 0x01, false, 0, "software error"},
    {0x6010, 0x01, false, 8, "reset by the watchdog"},
    {0x6100, 0x01, false, 0, "internal software error"},
    {0x6200, 0x01, false, 0, "user software error"},
    {0x6300, 0x01, false, 0, "data set error"},
    {0x6310, 0x01, false, 2, "parameters lost"},
    {0x6320, 0x01, false, 2048, "parameter error"},
    {0x8100, 0x11, false, 0, "communication error"},
    {0x8300, 0x21, false, 0, "control loop monitor"},
    {0x8301, 0x21, false, 0, "position monitor"},
    {0x8302, 0x21, false, 0, "pressure monitor"},
    {0x8381, 0x21, true, 262144, "overpressure warning"},
    {0x8382, 0x21, false, 524288, "overpressure shutdown"},
};

static bool has_pressure(const struct sim_device *device)
{
    return device->type->variant == SIM_REXROTH_PQ || device->type->variant == SIM_REXROTH_FLOW;
}

static double steps_per_unit(const struct sim_device *device)
{
    return device->type->variant == SIM_REXROTH_FLOW ? STEPS_PER_L_MIN : FULL_SCALE / 100.0;
}

/* What 100 % of a value is, in its unit. Ramp times and monitor windows refer to it. */
static double reference(const struct sim_device *device, size_t value)
{
    if (value == 1) {
        return (double)sim_get(device, 0x6391, 1) / STEPS_PER_BAR;
    }
    bool is_flow = device->type->variant == SIM_REXROTH_FLOW;
    return is_flow ? (double)sim_get(device, 0x4400, 0) / STEPS_PER_L_MIN : 100;
}

static void take_control_word(struct sim_device *device, uint16_t word)
{
    struct rexroth *valve = device->state;
    bool reset_bit = (word & CONTROL_RESET) != 0;
    sim_set(device, CONTROL_OBJECT, 0, word);
    if (reset_bit && !valve->reset_bit) {
        sim_errors_reset(device);
    }
    valve->reset_bit = reset_bit;
}

static void start(struct sim_device *device, bool whole)
{
    (void)whole;
    take_control_word(device, 0);
    sim_node_send_boot_up(device);
}

/* The manual promises an emergency message when guarding fails, and no more than that. */
static bool overlooks(const struct sim_device *device, uint32_t code)
{
    return code == GUARD_ERROR && device->options[SIM_SURVIVES_GUARDING] &&
           (device->errors.injected & sim_error_bit(device, code)) == 0;
}

static void report_failed_guarding(struct sim_device *device)
{
    if (device->options[SIM_SURVIVES_GUARDING] &&
        (device->errors.detected & sim_error_bit(device, GUARD_ERROR)) != 0) {
        sim_error_detect(device, GUARD_ERROR, false);
        device->family->report(device, &(struct sim_error_kind){.code = GUARD_ERROR});
    }
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    report_failed_guarding(device);
    struct rexroth *valve = device->state;
    const int64_t *step = device->decision.source == SIM_SOURCE_STORED ? valve->step : NULL;
    valve->step = NULL;
    bool local = sim_get(device, LOCAL_OBJECT, 0) != 0;
    int64_t mode = sim_get(device, REXROTH_DEVICE_MODE_OBJECT, 0);
    decision->control_word = (uint16_t)sim_get(device, CONTROL_OBJECT, 0);
    bool told_to = (decision->control_word & CONTROL_ENABLE) == CONTROL_ENABLE;
    if (decision->faulted || !device->hardware_enable || !(local || told_to)) {
        return;
    }

    if (mode == MODE_BUS) {
        decision->source = SIM_SOURCE_BUS;
        decision->enabled = true;
        decision->set_points[0] =
            (double)sim_get(device, COMMAND_OBJECT, 1) / steps_per_unit(device);
        decision->set_points[1] =
            (double)sim_get(device, PRESSURE_COMMAND_OBJECT, 1) / STEPS_PER_BAR;
    } else if (mode == MODE_ANALOG) {
        decision->source = SIM_SOURCE_ANALOG;
        decision->enabled = !local;
        decision->set_points[0] = device->analog[0];
        decision->set_points[1] = device->analog[1];
    } else if (mode == MODE_PROFILE) {
        decision->enabled = !local;
        decision->source = SIM_SOURCE_STORED;
        valve->step = rexroth_profile_follow(device, step);
        decision->set_points[0] =
            (double)valve->step[REXROTH_STEP_POSITION] / steps_per_unit(device);
        decision->set_points[1] = (double)valve->step[REXROTH_STEP_PRESSURE] / STEPS_PER_BAR;
    }
    if (device->type->variant != SIM_REXROTH_FLOW) {
        decision->set_points[0] = fmax(-100, fmin(decision->set_points[0], 100));
    }
}

static struct sim_ramp ramp(const struct sim_device *device, size_t value)
{
    /* For ramp types 1 to 3: how far behind the type's index each time is. */
    static const uint8_t offsets[3][4] = {{1, 1, 1, 1}, {1, 4, 1, 4}, {2, 5, 3, 6}};
    uint16_t index = value == 0 ? 0x6330 : 0x63B0;
    int64_t type = sim_get(device, index, 0);
    double rates[4] = {0};
    const int64_t *step = ((const struct rexroth *)device->state)->step;
    for (size_t i = 0; i < 4; i++) {
        int64_t stroke_ms = 0;
        if (step != NULL) {
            stroke_ms =
                step[value == 0 ? REXROTH_STEP_POSITION_RAMP_MS : REXROTH_STEP_PRESSURE_RAMP_MS];
        } else if (type >= 1 && type <= 3) {
            stroke_ms = sim_get(device, (uint16_t)(index + offsets[type - 1][i]), 1);
        }
        rates[i] = stroke_ms > 0 ? reference(device, value) * 1000 / (double)stroke_ms : 0;
    }
    return (struct sim_ramp){rates[0], rates[1], rates[2], rates[3]};
}

static bool is_in_window(const struct sim_device *device, size_t value)
{
    const struct sim_motion *motion = &device->motions[value];
    int64_t window = sim_get(device, value == 0 ? 0x4431 : 0x63F3, 1);
    return device->decision.source != SIM_SOURCE_NONE && window > 0 &&
           fabs(motion->target - motion->actual) <=
               reference(device, value) * (double)window / FULL_SCALE;
}

static bool is_ramping(const struct sim_device *device)
{
    const struct sim_motion *motions = device->motions;
    return motions[0].ramped != motions[0].target || motions[1].ramped != motions[1].target;
}

static uint16_t status_word(const struct sim_device *device)
{
    const struct sim_decision *decision = &device->decision;
    const struct sim_motion *pressure = &device->motions[1];
    bool local = sim_get(device, LOCAL_OBJECT, 0) != 0;
    unsigned word = local ? STATUS_LOCAL : decision->control_word & STATUS_DISABLED_AND_HOLD;
    word |= decision->faulted ? 0 : STATUS_READY;
    word |= decision->source != SIM_SOURCE_NONE ? CONTROL_ENABLE : 0;
    word |=
        pressure->ramped > 0 && pressure->actual >= pressure->ramped ? STATUS_PRESSURE_CONTROL : 0;
    word |= is_ramping(device) ? STATUS_RAMP : 0;
    word |=
        is_in_window(device, device->type->variant == SIM_REXROTH_PQ ? 1 : 0) ? STATUS_REACHED : 0;
    return (uint16_t)word;
}

static uint32_t internal_status(const struct sim_device *device)
{
    uint32_t bits = device->decision.source == SIM_SOURCE_NONE ? INTERNAL_OUTPUT_OFF : 0;
    bits |= is_ramping(device) ? INTERNAL_RAMP : 0;
    bits |= device->hardware_enable ? INTERNAL_HARDWARE_ENABLE : 0;
    bits |= is_in_window(device, 0) ? INTERNAL_POSITION_WINDOW : 0;
    bits |= is_in_window(device, 1) ? INTERNAL_PRESSURE_WINDOW : 0;
    for (size_t place = 0; place < device->errors.count; place++) {
        bits |= sim_error_listed(device, place)->detail;
    }
    return bits;
}

static int16_t actual_steps(const struct sim_device *device, size_t value)
{
    double scale = value == 0 ? steps_per_unit(device) : STEPS_PER_BAR;
    return sim_to_steps(device->motions[value].actual * scale);
}

static uint16_t publish(struct sim_device *device)
{
    uint16_t word = status_word(device);
    sim_errors_publish(device, SIM_REXROTH_ERROR_DEPTH);
    sim_set(device, 0x4001, 0, internal_status(device));
    double full = reference(device, 0);
    sim_set(device, 0x4002, 0,
            full > 0 ? sim_to_steps(device->motions[0].actual * FULL_SCALE / full) : 0);
    sim_set(device, 0x6041, 0, word);
    sim_set(device, 0x6310, 1, sim_to_steps(device->motions[0].ramped * steps_per_unit(device)));
    sim_set(device, 0x6301, 1, actual_steps(device, 0));
    sim_set(device, 0x6381, 1, actual_steps(device, 1));
    return word;
}

static void send_tpdo(struct sim_device *device)
{
    sim_settle(device);
    uint64_t bits = status_word(device) | (uint64_t)(uint16_t)actual_steps(device, 0) << 16 |
                    (uint64_t)(uint16_t)actual_steps(device, 1) << 32;
    sim_tpdo_send(device, bits, PDO_BYTES);
}

static void take_rpdo(struct sim_device *device, const struct frame *frame)
{
    uint64_t bits = sim_frame_bits(frame);
    uint16_t word = (uint16_t)bits;
    int16_t command = (int16_t)(bits >> 16);
    int16_t pressure = (int16_t)(bits >> 32);
    sim_rpdo_check_range(device, "control word", word, 0, CONTROL_ENABLE | CONTROL_RESET);
    sim_rpdo_check_range(device, "first value", command, -FULL_SCALE, FULL_SCALE);
    sim_rpdo_check_range(device, "pressure", pressure, 0,
                         has_pressure(device) ? MAX_PRESSURE_STEPS : 0);
    sim_set(device, COMMAND_OBJECT, 1, command);
    sim_set(device, PRESSURE_COMMAND_OBJECT, 1, pressure);
    take_control_word(device, word);
}

static void receive(struct sim_device *device, const struct frame *frame)
{
    if (!sim_has_id(device, SIM_RPDO_1, frame) ||
        !sim_rpdo_accept(device, frame, PDO_BYTES, sim_frame_bits(frame) == 0)) {
        return;
    }
    if (sim_pdo_is_synchronous(device, SIM_RPDO_1)) {
        sim_rpdo_hold(device, frame);
    } else {
        take_rpdo(device, frame);
    }
    if (!sim_pdo_is_synchronous(device, SIM_TPDO_1)) {
        send_tpdo(device);
    }
}

static void take_sync(struct sim_device *device)
{
    const struct frame *held = sim_rpdo_release(device);
    if (held != NULL) {
        take_rpdo(device, held);
    }
    if (sim_tpdo_is_due_at_sync(device)) {
        send_tpdo(device);
    }
}

static void report(struct sim_device *device, const struct sim_error_kind *error)
{
    uint64_t bits = error != NULL ? error->code | (uint64_t)sim_errors_register(device) << 16 : 0;
    sim_send(device, (uint32_t)sim_get(device, SIM_EMCY_ID_OBJECT, 0), bits, FRAME_MAX_LENGTH);
}

static uint32_t check_write(struct sim_device *device, const struct sim_object *object,
                            int64_t value)
{
    uint16_t index = object->row->index;
    if (index == COMMAND_OBJECT || index == PRESSURE_COMMAND_OBJECT) {
        return sim_get(device, REXROTH_DEVICE_MODE_OBJECT, 0) == MODE_BUS ? 0 : SIM_ABORT_STATE;
    }
    if (index == CONTROLLER_MODE_OBJECT) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "a write to 0x6043, which may only be read");
    }
    if (index == REXROTH_DEVICE_MODE_OBJECT && value == MODE_BUS &&
        sim_get(device, LOCAL_OBJECT, 0) != 0) {
        sim_violation(device, SIM_RULE_SOURCE_ORDER,
                      "0x6042 = 1 before 0x604F = 0: it follows the bus with no control word");
    }
    return rexroth_check_setting(device, index, value);
}

static void written(struct sim_device *device, const struct sim_row *row)
{
    if (row->index == CONTROL_OBJECT) {
        take_control_word(device, (uint16_t)sim_get(device, CONTROL_OBJECT, 0));
    }
}

static const struct sim_canopen_family on_canopen = {
    .guard_error = GUARD_ERROR,
    .wants_exact_frames = true,
    .start = start,
    .receive = receive,
    .sync = take_sync,
    .check_write = check_write,
    .written = written,
    .kept = rexroth_kept,
};

const struct sim_family sim_rexroth_family = {
    .protocol = &sim_canopen,
    .canopen = &on_canopen,
    .state_size = sizeof(struct rexroth),
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .options = 1U << SIM_CLEARS_ITSELF | 1U << SIM_SURVIVES_GUARDING,
    .latches_faults = true,
    .decide = decide,
    .publish = publish,
    .report = report,
    .takes_address = rexroth_takes_address,
    .takes_bitrate = rexroth_takes_bitrate,
    .show_settings = rexroth_show_settings,
    .ramp = ramp,
    .overlooks = overlooks,
    .deadline = rexroth_profile_deadline,
    .expire = rexroth_profile_expire,
};
