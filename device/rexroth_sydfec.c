/* The Rexroth SYDFEC pump control on CANopen, after RE 30027-Z. */
#include "base/array.h"
#include "base/bytes.h"
#include "can/canopen/ids.h"
#include "device/canopen/family.h"
#include "device/drivers.h"
#include "device/scale.h"

#define PDO_LENGTH 5
#define FULL_SCALE 0x3FFF
#define MAX_NOMINAL_BAR 450

/* It needs 2 ms. The rest allows for two SYNCs that wait unequally long for the wire. */
#define MIN_SYNC_GAP_US 2200

#define CONTROL_STOP_CALIBRATION 0x01U
#define CONTROL_PARAMETER_SET 0xF0U
#define STATUS_PRESSURE_CONTROL 0x08U

#define SOURCE_BUS 0
#define TRANSMISSION_AT_ONCE 1
#define FOURTH_RPDO_PARAMETERS 0x1403

struct sydfec {
    uint32_t nominal_bar;
    uint32_t source;
    bool has_fallback;
    bool takes_commands_at_once;
    bool is_running;
    uint8_t parameter_set; /* in its place in the control byte */
};

static const struct scale percent = {FULL_SCALE, 100};

static const struct device_error errors[] = {
    {0x3101, CLASS_SUPPLY, ERROR_WARNING, "Supply voltage above 37 V"},
    {0x3102, CLASS_SUPPLY, ERROR_WARNING, "Supply voltage below 19 V"},
    {0x4200, CLASS_TEMPERATURE, ERROR_FAULT, "Housing hotter than about 95 °C"},
    {0x4201, CLASS_TEMPERATURE, ERROR_WARNING, "Housing hotter than about 85 °C"},
    {0x8101, CLASS_COMMUNICATION, ERROR_WARNING, "CAN receive buffer overflow"},
    {0x8102, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Life guarding failed"},
    {0x8105, CLASS_COMMUNICATION, ERROR_WARNING, "CAN error-passive; check wiring and termination"},
    {0xFF01, CLASS_CONTROL, ERROR_FAULT_IF_RUNNING,
     "Command not reached: motor off, no back pressure, or a jammed spool"},
    {0xFF02, CLASS_SENSOR, ERROR_FAULT, "Valve position signal out of range"},
    {0xFF03, CLASS_SENSOR, ERROR_FAULT, "Swivel angle signal out of range; check its cable"},
    {0xFF04, CLASS_SENSOR, ERROR_FAULT, "Pressure transducer 1 out of range; check its cable"},
    {0xFF05, CLASS_SENSOR, ERROR_FAULT, "Pressure transducer 2 out of range; check its cable"},
    {0xFF06, CLASS_SENSOR, ERROR_FAULT, "Pressure transducer 3 out of range; check its cable"},
    {0xFF07, CLASS_SENSOR, ERROR_FAULT, "Pressure transducer 4 out of range; check its cable"},
    {0xFF08, CLASS_CONTROL, ERROR_FAULT, "Valve spool does not follow; it may be jammed"},
};

/* ---- Boot ---- */

static void take_nominal_pressure(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    if (reading->number < 1 || reading->number > MAX_NOMINAL_BAR) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "Its nominal pressure (0x5208:02) reads %u, not 1 to 450 bar; check its type",
                     reading->number);
        return;
    }
    pump->nominal_bar = reading->number;
    setup->facts.nominal_pressure_bar = reading->number;
    setup->facts.ranges[1].max = reading->number;
}

static void take_source(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->source = reading->number;
}

static void take_fallback(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->has_fallback = pump->has_fallback || reading->number != 0;
}

/* Guarding would make it take up those values when the gateway stops, so it gets none. */
static void judge_fallback(struct setup *setup)
{
    static const char why[] = "Without the gateway it would follow 0x5210:00 and :01, which are "
                              "not zero; clear them, or set accept_fallback";
    const struct sydfec *pump = setup->own;
    if (!pump->has_fallback || setup->spec->accept_fallback) {
        return;
    }
    if (pump->source == SOURCE_BUS) {
        setup_hold(setup, "%s", why);
    } else {
        /* Switching it to the bus would make it follow them at once. */
        setup_reject(setup, CLASS_NOT_ENABLED, "%s", why);
    }
}

static void take_transmission(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->takes_commands_at_once = reading->number == TRANSMISSION_AT_ONCE;
    if (pump->takes_commands_at_once) {
        setup->command_parameters = FOURTH_RPDO_PARAMETERS;
        setup->ids.command = ID_RPDO4 + setup->spec->address;
    }
}

/* 0x5036:01 decides this, whatever the PDO's transmission type says. */
static void settle_transmission(struct setup *setup)
{
    const struct sydfec *pump = setup->own;
    setup->event_driven = pump->takes_commands_at_once;
}

static uint32_t bus_source(const struct setup *setup, uint32_t found)
{
    (void)setup;
    (void)found;
    return SOURCE_BUS;
}

static const struct boot_step steps_type[] = {
    {"nominal pressure", {0x5208, 2, 2}, STEP_IDENTIFIES, .take = take_nominal_pressure},
    {"command source", {0x5208, 1, 2}, STEP_IDENTIFIES, .take = take_source},
    {"fallback swivel angle", {0x5210, 0, 2}, STEP_OWNED, .take = take_fallback},
    {"fallback pressure", {0x5210, 1, 2}, STEP_OWNED, .take = take_fallback},
    {"fallback", .flags = STEP_OWNED, .conclude = judge_fallback},
    {"command transmission", {0x5036, 1, 2}, STEP_OWNED | STEP_OPTIONAL, .take = take_transmission},
    {.name = NULL},
};

static const struct boot_step steps_source[] = {
    {"command transmission", .conclude = settle_transmission},
    {"command source", {0x5208, 1, 2}, STEP_OWNED, .wanted = bus_source},
    {.name = NULL},
};

static const struct boot_step *const boot[] = {
    steps_type, steps_names, steps_pdos, steps_guarding, steps_source, NULL,
};

/* ---- Process data ---- */

static struct scale bar(const struct sydfec *pump)
{
    return (struct scale){FULL_SCALE, pump->nominal_bar};
}

/*
 * It has no enable. Safe is zero values with everything off that could override them. The
 * parameter set is kept, because it also selects the pressure transducer.
 */
static void encode(struct setup *setup, struct command *command, bool reset, struct frame *frame)
{
    (void)reset;
    struct sydfec *pump = setup->own;
    pump->is_running = command->mode == MODE_RUN;
    if (pump->is_running) {
        pump->parameter_set = (uint8_t)(command->options & CONTROL_PARAMETER_SET);
    }
    unsigned safe = pump->parameter_set | CONTROL_STOP_CALIBRATION;
    frame->length = PDO_LENGTH;
    frame->data[0] = (uint8_t)(pump->is_running ? command->options : safe);
    put_le(frame->data + 1, 2, (uint16_t)scale_to_counts(percent, command->values[0]));
    put_le(frame->data + 3, 2, (uint16_t)scale_to_counts(bar(pump), command->values[1]));
}

static bool decode(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw)
{
    (void)setup;
    raw->status = frame->data[0];
    raw->values[0] = (int16_t)get_le(frame->data + 1, 2);
    raw->values[1] = (int16_t)get_le(frame->data + 3, 2);
    return frame->length >= PDO_LENGTH;
}

/* It confirms nothing, so feedback that follows a command stands for the confirmation. */
static void interpret(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback)
{
    const struct sydfec *pump = setup->own;
    bool is_polled = setup->spec->control == WAY_NONE;
    feedback->actual[0] = scale_to_units(percent, raw->values[0]);
    feedback->actual[1] = scale_to_units(bar(pump), raw->values[1]);
    feedback->enabled = pump->is_running;
    feedback->mode = pump->is_running || is_polled ? MODE_RUN : MODE_OFF;
    feedback->pressure_control = (raw->status & STATUS_PRESSURE_CONTROL) != 0;
    feedback->local_control = is_polled && pump->source != SOURCE_BUS;
}

const struct canopen_family rexroth_sydfec = {
    .boot = boot,
    .state_size = sizeof(struct sydfec),
    .watch = WATCH_GUARDING,
    .hides_size = true,
    .pdo_length = PDO_LENGTH,
    .min_sync_gap_us = MIN_SYNC_GAP_US,
    .announces_by_emcy = true,
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .may_swap_codes = true,
    .polled = {{0x5000, 0, 2}, {0x5001, 0, 2}, {0x5002, 0, 2}},
    .encode = encode,
    .decode = decode,
    .interpret = interpret,
};
