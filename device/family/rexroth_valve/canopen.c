/* Rexroth IFB-P and IAC-P valves on CANopen, after RE 29015-01-Z. */
#include "device/family/rexroth_valve/rexroth.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/log.h"
#include "device/canopen/family.h"

#include <math.h>

#define PDO_LENGTH 6

#define STATUS_ENABLED 0x0007U
#define STATUS_HOLD_OR_ACTIVE 0x0006U
#define STATUS_READY 0x0008U
#define STATUS_LOCAL 0x0010U
#define STATUS_PRESSURE_CONTROL 0x0100U
#define STATUS_RAMP 0x0200U
#define STATUS_TARGET_REACHED 0x1000U

struct rexroth {
    uint32_t sensor_range; /* 0 if it cannot be read */
};

static const struct scale percent = {16384, 100};
static const struct scale tenths = {10, 1};

static const struct device_error errors[] = {
    {0x1000, CLASS_OTHER, ERROR_FAULT, "General error"},
    {0x3400, CLASS_SENSOR, ERROR_FAULT, "Broken cable at a current input"},
    {0x3422, CLASS_SUPPLY, ERROR_FAULT, "Control voltage too low"},
    {0x5230, CLASS_SENSOR, ERROR_FAULT, "Sensor error"},
    {0x5231, CLASS_SENSOR, ERROR_FAULT, "Pressure sensor in port A failed"},
    {0x5232, CLASS_SENSOR, ERROR_FAULT, "Pressure sensor in port B failed"},
    {0x5233, CLASS_SENSOR, ERROR_FAULT, "Pressure sensor in port P failed"},
    {0x5234, CLASS_SENSOR, ERROR_FAULT, "Pressure sensor in port T failed"},
    {0x5235, CLASS_SENSOR, ERROR_FAULT, "External sensor failed"},
    {0x5236, CLASS_SENSOR, ERROR_FAULT, "Spool position sensor failed"},
    {0x6000, CLASS_SOFTWARE, ERROR_FAULT, "Software error"},
    {0x6010, CLASS_SOFTWARE, ERROR_FAULT, "Restarted by its internal watchdog"},
    {0x6100, CLASS_SOFTWARE, ERROR_FAULT, "Internal software error"},
    {0x6200, CLASS_SOFTWARE, ERROR_FAULT, "User software error"},
    {0x6300, CLASS_SOFTWARE, ERROR_FAULT, "Data set error"},
    {0x6310, CLASS_SOFTWARE, ERROR_FAULT, "Parameters lost or overwritten"},
    {0x6320, CLASS_SOFTWARE, ERROR_FAULT, "Parameter error"},
    {0x8100, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Communication error, such as failed guarding"},
    /* The manual names no code for failed life guarding. This is CiA 301's. */
    {0x8130, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Life guarding failed"},
    {0x8300, CLASS_CONTROL, ERROR_FAULT, "Control loop error"},
    {0x8301, CLASS_CONTROL, ERROR_FAULT, "Position not reached"},
    {0x8302, CLASS_CONTROL, ERROR_FAULT, "Pressure not reached"},
    {0x8381, CLASS_OVERPRESSURE, ERROR_WARNING, "Overpressure warning"},
    {0x8382, CLASS_OVERPRESSURE, ERROR_FAULT, "Shut down for overpressure"},
};

const struct device_error *rexroth_error(uint32_t code)
{
    return device_error_find(errors, ARRAY_LENGTH(errors), code);
}

/* ---- What bounds its commands ---- */

static const struct bound {
    uint16_t index;
    size_t value;
    bool is_negative;
    const char *name;
    const char *reason;
} bounds[] = {
    {REXROTH_SENSOR_RANGE, 1, false, "pressure-sensor-range (M426)",
     "the range of its sensor (M426)"},
    {REXROTH_PRESSURE_REFERENCE, 1, false, "pressure-reference (M425)",
     "its pressure reference (M425)"},
    {REXROTH_FLOW_REFERENCE_A, 0, false, "flow-reference-a (M509)",
     "its flow references (M509, M510)"},
    {REXROTH_FLOW_REFERENCE_B, 0, true, "flow-reference-b (M510)",
     "its flow references (M509, M510)"},
};

static void narrow(struct device_facts *facts, const struct bound *bound, double size)
{
    struct range *range = &facts->ranges[bound->value];
    double *end = bound->is_negative ? &range->min : &range->max;
    if (size < fabs(*end)) {
        *end = bound->is_negative ? -size : size;
        facts->terms.reasons[bound->value] = bound->reason;
    }
}

void rexroth_take_bound(const struct valve_spec *spec, struct device_facts *facts, uint16_t index,
                        uint32_t number)
{
    for (const struct bound *bound = bounds; bound < bounds + ARRAY_LENGTH(bounds); bound++) {
        if (bound->index == index && number != 0) {
            narrow(facts, bound, (double)number / tenths.counts);
        } else if (bound->index == index) {
            log_warning("%s: its %s cannot be read, or is 0; keep its %s within that with limits",
                        spec->name, bound->name, spec->type->values[bound->value]->name);
        }
    }
}

/* ---- Boot ---- */

const struct valve_type *rexroth_type_of_mode(int mode)
{
    switch (mode) {
    case 1:
    case 2:
        return &rexroth_types[REXROTH_IFB];
    case 5:
        return &rexroth_types[REXROTH_IAC_PQ];
    case -3:
        return &rexroth_types[REXROTH_IAC_FLOW];
    case -9:
        return &rexroth_types[REXROTH_IAC_AXIS];
    default:
        return NULL;
    }
}

/* The same command means a position to one controller and a flow to another. */
static void take_controller_mode(struct setup *setup, const struct reading *reading)
{
    int mode = reading->number > INT8_MAX ? (int)reading->number - 256 : (int)reading->number;
    if (rexroth_type_of_mode(mode) != setup->spec->type) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "It is no %s: its controller mode (0x6043) is %d; check its type and address",
                     setup->spec->type->name, mode);
    }
}

static bool if_pressure(const struct setup *setup)
{
    return setup->spec->type->value_count > 1;
}

static void take_sensor_range(struct setup *setup, const struct reading *reading)
{
    struct rexroth *valve = setup->own;
    valve->sensor_range = reading->number;
}

static void bound_pressure(struct setup *setup)
{
    const struct rexroth *valve = setup->own;
    if (setup->spec->type->value_count > 1 && !setup->is_overheard) {
        rexroth_take_bound(setup->spec, &setup->facts, REXROTH_SENSOR_RANGE, valve->sensor_range);
    }
}

static const struct boot_step steps_sensor[] = {
    {"sensor range",
     {REXROTH_SENSOR_RANGE, 1, 2},
     STEP_OWNED | STEP_OPTIONAL | STEP_MAY_BE_SILENT,
     take_sensor_range,
     .applies = if_pressure},
    {"pressure limit", .flags = STEP_OWNED, .conclude = bound_pressure},
    {.name = NULL},
};

static const struct boot_step steps_type[] = {
    {"controller mode", {0x6043, 0, 1}, STEP_IDENTIFIES, .take = take_controller_mode},
    {"usual command", .flags = STEP_OWNED, .conclude = setup_assume_command},
    {.name = NULL},
};

/* In this order: under local control it would follow a bus value without being enabled. */
static const struct boot_step steps_source[] = {
    {"local control", {0x604F, 0, 1}, STEP_OWNED, FIXED_VALUE(REXROTH_LOCAL_CONTROL_OFF)},
    {"device mode", {0x6042, 0, 1}, STEP_OWNED, FIXED_VALUE(REXROTH_DEVICE_MODE_BUS)},
    {.name = NULL},
};

static const struct boot_step *const boot[] = {
    steps_type, steps_command_pdo, steps_safe_command, steps_names,  steps_product, steps_serial,
    steps_pdos, steps_sensor,      steps_guarding,     steps_source, NULL,
};

/* ---- Process data ---- */

struct scale rexroth_scale(const struct valve_type *type, size_t value)
{
    return value > 0 || rexroth_is(type, REXROTH_IAC_FLOW) ? tenths : percent;
}

static struct scale first_scale(const struct setup *setup)
{
    return rexroth_scale(setup->spec->type, 0);
}

static void encode(struct setup *setup, struct command *command, bool reset, struct frame *frame)
{
    unsigned control = reset ? REXROTH_CONTROL_RESET : 0;
    if (command->mode == MODE_RUN) {
        control = REXROTH_CONTROL_ENABLE;
    }
    frame->length = PDO_LENGTH;
    put_le(frame->data, 2, control);
    put_le(frame->data + 2, 2, (uint16_t)scale_to_counts(first_scale(setup), command->values[0]));
    put_le(frame->data + 4, 2, (uint16_t)scale_to_counts(tenths, command->values[1]));
}

static bool decode_command(struct setup *setup, const struct frame *frame, struct command *command)
{
    bool enables = (get_le(frame->data, 2) & REXROTH_CONTROL_ENABLE) == REXROTH_CONTROL_ENABLE;
    command->mode = enables ? MODE_RUN : MODE_OFF;
    command->values[0] = scale_to_units(first_scale(setup), (int16_t)get_le(frame->data + 2, 2));
    command->values[1] = scale_to_units(tenths, (int16_t)get_le(frame->data + 4, 2));
    return frame->length >= PDO_LENGTH;
}

static bool decode(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw)
{
    (void)setup;
    raw->status = (uint16_t)get_le(frame->data, 2);
    raw->values[0] = (int16_t)get_le(frame->data + 2, 2);
    raw->values[1] = (int16_t)get_le(frame->data + 4, 2);
    return frame->length >= PDO_LENGTH;
}

void rexroth_read_status(struct feedback *feedback)
{
    unsigned status = feedback->status_word;
    feedback->faulted = (status & STATUS_READY) == 0;
    feedback->enabled = !feedback->faulted && (status & STATUS_ENABLED) == STATUS_ENABLED;
    feedback->is_working = (status & STATUS_HOLD_OR_ACTIVE) != 0;
    feedback->mode = feedback->enabled ? MODE_RUN : MODE_OFF;
    feedback->local_control = (status & STATUS_LOCAL) != 0;
    feedback->pressure_control = (status & STATUS_PRESSURE_CONTROL) != 0;
    feedback->ramp_running = (status & STATUS_RAMP) != 0;
    feedback->target_reached = (status & STATUS_TARGET_REACHED) != 0;
}

static void interpret(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback)
{
    feedback->actual[0] = scale_to_units(first_scale(setup), raw->values[0]);
    feedback->actual[1] = scale_to_units(tenths, raw->values[1]);
    rexroth_read_status(feedback);
}

/* The four types differ only in their controller mode, and in the scale that follows from it. */
const struct canopen_family rexroth_canopen = {
    .boot = boot,
    .state_size = sizeof(struct rexroth),
    .watch = WATCH_GUARDING,
    .hides_size = true,
    .pdo_length = PDO_LENGTH,
    .has_ready_bit = true,
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .polled = {{0x6041, 0, 2}, {0x6301, 1, 2}, {0x6381, 1, 2}},
    .encode = encode,
    .decode = decode,
    .interpret = interpret,
    .decode_command = decode_command,
};
