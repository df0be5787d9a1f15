/* What the driver must send: the safe command, or the moving one. Also ends a motion by a trip. */
#include "valve/rules/private.h"

#include <string.h>

/* The first feedback after a stop may have been sampled before the device took the stop. */
#define FEEDBACKS_TO_SETTLE 2

struct command valve_demand(const struct valve *valve)
{
    const struct rules *rules = valve->rules;
    bool is_enabled = rules->motion == MOTION_ENABLING || rules->motion == MOTION_CONFIRMED;
    if (!is_enabled || rules->membership.stopped_by != NULL) {
        bool is_emergency = rules->owner.command.mode == MODE_EMERGENCY_STOP;
        return (struct command){.mode = is_emergency ? MODE_EMERGENCY_STOP : MODE_OFF};
    }
    const struct command *wanted = rules->jog ? &rules->technician.command : &rules->owner.command;
    struct command demand = {.mode = wanted->mode};
    if (wanted->mode == MODE_RUN) {
        unsigned withheld = rules->membership.may_couple ? 0 : valve->spec->type->group_option;
        demand.options = (uint16_t)(wanted->options & ~withheld);
        for (size_t i = 0; i < valve->spec->type->value_count; i++) {
            demand.values[i] = flip_sign(valve, i, wanted->values[i]);
        }
    }
    return demand;
}

void valve_sent(struct valve *valve, const struct command *command, int64_t now_us)
{
    if (mode_is_stop(valve->rules->sent.mode)) {
        writable(valve)->started_at_us = now_us;
    }
    writable(valve)->sent = *command;
    writable(valve)->has_sent = true;
    changeover_note_sent(valve);
    if (!mode_is_stop(command->mode)) {
        writable(valve)->feedbacks_until_settled = FEEDBACKS_TO_SETTLE;
    }
    rules_publish(valve, now_us);
}

bool valve_take_emergency_stop(struct valve *valve)
{
    bool due = valve->rules->emergency_stop_due;
    writable(valve)->emergency_stop_due = false;
    return due;
}

void valve_note_device_stopped(struct valve *valve, bool is_stopped)
{
    valve->detail_changed |= valve->detail.memory.is_stopped != is_stopped;
    valve->detail.memory.is_stopped = is_stopped;
}

void rules_raise_own(struct valve *valve, enum error_class class, const char *text, int64_t now_us)
{
    struct error error = errors_make_own(class, text);
    errors_add(valve, EVENT_RAISED, &error, now_us);
}

void rules_clear_trip_errors(struct valve *valve, int64_t now_us)
{
    errors_remove_own(valve, CLASS_COMMAND_TIMEOUT, now_us);
    errors_remove_own(valve, CLASS_STOPPED, now_us);
    if (rules_state(valve) != STATE_FAULT) {
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
}

void rules_clear_bus_fault(struct valve *valve, int64_t now_us)
{
    if (valve->rules->unfit_class != CLASS_BUS_FAULT && !is_contested(valve)) {
        errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    }
}

void rules_set_trip(struct valve *valve, enum trip reason, const char *why)
{
    writable(valve)->trip = reason;
    valve->detail_changed |= strcmp(valve->detail.trip_text, why) != 0;
    text_copy(valve->detail.trip_text, sizeof valve->detail.trip_text, why);
}

void rules_stop_motion(struct valve *valve, enum trip reason, const char *why)
{
    if (valve->rules->jog != 0) {
        writable(valve)->jog = 0;
        writable(valve)->jog_end = reason;
        valve->detail_changed |= strcmp(valve->detail.jog_end_text, why) != 0;
        text_copy(valve->detail.jog_end_text, sizeof valve->detail.jog_end_text, why);
    } else if (valve_is_moving(valve)) {
        rules_set_trip(valve, reason, why);
    }
    writable(valve)->motion = MOTION_HELD;
    writable(valve)->membership.stopped_by = NULL;
}

static enum error_class class_of_trip(enum trip reason)
{
    switch (reason) {
    case TRIP_COMMAND_TIMEOUT:
        return CLASS_COMMAND_TIMEOUT;
    case TRIP_DEVICE_LOST:
        return CLASS_DEVICE_LOST;
    case TRIP_NOT_ENABLED:
        return CLASS_NOT_ENABLED;
    default:
        return CLASS_STOPPED;
    }
}

void rules_record_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us)
{
    rules_raise_own(valve, class_of_trip(reason), why, now_us);
    if (valve->rules->owner.command.mode == MODE_OFF) {
        rules_clear_trip_errors(valve, now_us);
    }
}

void rules_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us)
{
    if (valve_is_moving(valve)) {
        rules_stop_motion(valve, reason, why);
        rules_record_trip(valve, reason, why, now_us);
    }
}
