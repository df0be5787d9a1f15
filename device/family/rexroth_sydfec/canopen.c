/* The Rexroth SYDFEC pump control on CANopen, after RE 30027-Z. */
#include "device/family/rexroth_sydfec/pump.h"

#include "base/array.h"
#include "base/bytes.h"
#include "can/canopen/ids.h"

#include <math.h>

#define PDO_LENGTH 5
#define TRIGGER_LENGTH 4

/* It needs 2 ms. The rest allows for two SYNCs that wait unequally long for the wire. */
#define MIN_SYNC_GAP_US 2200

/* Under zero commands it still keeps the pressure that its own control needs. */
#define STANDBY_BAR 25

#define CONTROL_STOP_CALIBRATION 0x01U

#define STATUS_POWER_LIMITED 0x01U
#define STATUS_SLAVE 0x02U
#define STATUS_COUPLED 0x04U
#define STATUS_PRESSURE_CONTROL 0x08U
#define STATUS_SWIVEL_CONTROLLER_OFF 0x40U

#define CHANGED_BY_TRIGGER 0x01U
#define CHANGED_BY_PRESSURE 0x02U

static const struct choice status_bits[] = {
    {STATUS_POWER_LIMITED, "power_limited"},
    {STATUS_SLAVE, "slave"},
    {STATUS_COUPLED, "master_slave"},
    {STATUS_PRESSURE_CONTROL, "pressure_control"},
    {STATUS_SWIVEL_CONTROLLER_OFF, "swivel_controller_off"},
    {0, NULL},
};

const struct live_names sydfec_live_names = {{"di1", "di2", "ai1"}, status_bits};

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
    put_le(frame->data + 1, 2, (uint16_t)scale_to_counts(sydfec_percent(), command->values[0]));
    put_le(frame->data + 3, 2, (uint16_t)scale_to_counts(sydfec_bar(pump), command->values[1]));
}

/* With no enable, only the safe command counts as off. */
static bool decode_command(struct setup *setup, const struct frame *frame, struct command *command)
{
    struct sydfec *pump = setup->own;
    if (frame->length < PDO_LENGTH) {
        return false;
    }
    unsigned functions = frame->data[0] & ~CONTROL_PARAMETER_SET;
    pump->is_running = functions != CONTROL_STOP_CALIBRATION || get_le(frame->data + 1, 4) != 0;
    command->mode = pump->is_running ? MODE_RUN : MODE_OFF;
    command->options = pump->is_running ? frame->data[0] & setup->spec->type->options : 0;
    command->values[0] = scale_to_units(sydfec_percent(), (int16_t)get_le(frame->data + 1, 2));
    command->values[1] = scale_to_units(sydfec_bar(pump), (int16_t)get_le(frame->data + 3, 2));
    return true;
}

static bool decode(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw)
{
    (void)setup;
    raw->status = frame->data[0];
    raw->values[0] = (int16_t)get_le(frame->data + 1, 2);
    raw->values[1] = (int16_t)get_le(frame->data + 3, 2);
    return frame->length >= PDO_LENGTH;
}

/*
 * The pump confirms only its work in a group. Otherwise, feedback that follows a command counts as
 * the confirmation.
 */
static void interpret(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback)
{
    const struct sydfec *pump = setup->own;
    bool is_polled = setup->spec->control == SOURCE_NONE;
    feedback->actual[0] = scale_to_units(sydfec_percent(), raw->values[0]);
    feedback->actual[1] = scale_to_units(sydfec_bar(pump), raw->values[1]);
    bool is_coupled = (raw->status & STATUS_COUPLED) != 0;
    bool is_slave = (raw->status & STATUS_SLAVE) != 0;
    feedback->enabled = pump->is_running || is_coupled;
    feedback->is_working =
        !setup->spec->lacks_feedback &&
        (fabs(feedback->actual[0]) >= NEUTRAL_PERCENT || feedback->actual[1] > STANDBY_BAR);
    feedback->coupled = is_coupled && is_slave == valve_spec_is_slave(setup->spec);
    feedback->ignores_value_1 = (raw->status & STATUS_SWIVEL_CONTROLLER_OFF) != 0;
    feedback->mode = pump->is_running || is_polled ? MODE_RUN : MODE_OFF;
    feedback->pressure_control = (raw->status & STATUS_PRESSURE_CONTROL) != 0;
    feedback->local_control = is_polled ? pump->source != SOURCE_BUS : pump->has_left_bus;
}

static bool check_source(struct setup *setup, uint32_t source)
{
    struct sydfec *pump = setup->own;
    pump->has_left_bus = source != SOURCE_BUS;
    return true;
}

/* This setting chooses the RPDO that the pump receives. */
static bool check_transmission(struct setup *setup, uint32_t transmission)
{
    const struct sydfec *pump = setup->own;
    return pump->takes_commands_at_once == (transmission == TRANSMISSION_AT_ONCE);
}

/* This setting decides which options the pump follows, and which transducer bounds its pressure. */
static bool check_set_source(struct setup *setup, uint32_t source)
{
    const struct sydfec *pump = setup->own;
    return !pump->sets.knows_source || source == pump->sets.source;
}

static const struct setting_check checks[] = {
    {{0x5208, 1, 2}, check_source},
    {{0x5036, 1, 2}, check_transmission},
    {{0x5209, 1, 2}, check_set_source},
};

static enum changeover decode_changeover(uint8_t confirmation)
{
    if ((confirmation & CHANGED_BY_TRIGGER) != 0) {
        return CHANGEOVER_BY_TRIGGER;
    }
    return (confirmation & CHANGED_BY_PRESSURE) != 0 ? CHANGEOVER_BY_PRESSURE : CHANGEOVER_FAILED;
}

/* The type and the range of each pressure transducer (17.4). */
static bool needs_pre_operational(struct parameter_address address)
{
    if (address.index == 0x5200) {
        return address.sub <= 1;
    }
    return address.index >= 0x5222 && address.index <= 0x5224 && address.sub <= 2;
}

const struct canopen_family rexroth_sydfec = {
    .boot = sydfec_boot,
    .state_size = sizeof(struct sydfec),
    .watch = WATCH_GUARDING,
    .hides_size = true,
    .pdo_length = PDO_LENGTH,
    .min_sync_gap_us = MIN_SYNC_GAP_US,
    .announces_by_emcy = true,
    .may_miss_boot_up = true, /* the message can be lost, and a pump with an error sends none */
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .may_swap_codes = true,
    .polled = {{0x5000, 0, 2}, {0x5001, 0, 2}, {0x5002, 0, 2}},
    .live = {{0x5710, 0, 2}, {0x5709, 1, 2}, {0x5709, 2, 2}, {0x5709, 3, 2}},
    .checks = checks,
    .check_count = ARRAY_LENGTH(checks),
    .encode = encode,
    .decode = decode,
    .interpret = interpret,
    .decode_command = decode_command,
    .other_command_id = ID_RPDO4,
    .nominal_pressure = {0x5208, 2, 2},
    .trigger_length = TRIGGER_LENGTH,
    .decode_changeover = decode_changeover,
    .needs_pre_operational = needs_pre_operational,
};
