/* Shows a valve to the process image and to its driver. It decides nothing. */
#include "base/clock.h"
#include "valve/model.h"

#include <math.h>

double report_other_sign(const struct valve *valve, size_t value, double number)
{
    bool flips = value == 0 && valve->spec->invert && number != 0;
    return flips ? -number : number;
}

static struct error current_error(const struct valve *valve)
{
    if (valve->latched && valve->contact == CONTACT_READY) {
        return valve->latch_cause;
    }
    /* Another station on its bus may be the cause of the other errors. */
    const struct error *contest = errors_find_own(valve, CLASS_BUS_FAULT);
    if (valve->contested_until_us != NEVER && contest != NULL) {
        return *contest;
    }
    const struct valve_detail *detail = &valve->detail;
    for (size_t i = 0; i < detail->error_count; i++) {
        if (detail->errors[i].severity == SEVERITY_FAULT) {
            return detail->errors[i];
        }
    }
    return detail->error_count > 0 ? detail->errors[0] : (struct error){.class = CLASS_NONE};
}

static void write_detail(struct valve *valve)
{
    valve->detail.current = current_error(valve);
    /* With `control: none`, the latch of an earlier run is kept for the next one that owns it. */
    if (valve->spec->control != SOURCE_NONE) {
        valve->detail.memory.is_latched = valve->latched;
        valve->detail.memory.latch_cause = valve->latch_cause;
    }
    valve->detail_revision++;
    valve->detail_changed = false;
    image_write_detail(valve->around->image, valve->index, &valve->detail);
}

static bool has_warning(const struct valve_detail *detail)
{
    for (size_t i = 0; i < detail->error_count; i++) {
        if (detail->errors[i].severity == SEVERITY_WARNING) {
            return true;
        }
    }
    return false;
}

static void write_status(const struct valve *valve, int64_t now_us)
{
    const struct feedback *feedback = &valve->feedback;
    bool is_overheard = valve->spec->control == SOURCE_NONE && valve->has_sent;
    struct valve_status status = {
        .state = valve->shown_state,
        .trip = valve->trip,
        .ready = rules_would_start(valve, now_us),
        .is_safe = rules_is_seen_safe(valve),
        .unproven = rules_unproven_stop(valve),
        .stall_blamed_until_us = valve->stall.blamed_until_us,
        .device_mode = feedback->mode,
        .target_reached = feedback->target_reached,
        .ramp_running = feedback->ramp_running,
        .pressure_control = feedback->pressure_control,
        .local_control = feedback->local_control,
        .status_word = feedback->status_word,
        .feedback_at_us = valve->feedback_at_us,
        .feedback_life_us = valve->feedback_is_fresh ? valve->feedback_life_us : 0,
        .live = valve->live,
        .live_until_us = valve->contact == CONTACT_READY ? valve->live_until_us : INT64_MIN,
        .changeover = valve->changeover.state,
        .commanded = valve->commanded || is_overheard,
        .owner_mode = is_overheard ? valve->sent.mode : valve->owner.command.mode,
        .refusal = valve->refusal,
        .allowance = valve->allowance,
        .warning = has_warning(&valve->detail),
        .error_count = (uint8_t)valve->detail.error_count,
        .error_class = valve->detail.current.class,
        .error_code = valve->detail.current.code,
        .jog = valve->jog,
        .jog_end = valve->jog_end,
        .is_confirmed = valve->motion == MOTION_CONFIRMED,
        .resetting = valve->wants_reset,
        .reserved = valve->is_reserved,
        .log_clearing = valve->log_clearing,
        .detail_revision = valve->detail_revision,
    };
    for (size_t i = 0; i < MAX_VALUES; i++) {
        bool exists = i < valve_type_actual_count(valve->spec->type);
        bool was_sent = i < valve->spec->type->value_count && valve->has_sent;
        status.actual[i] = exists ? report_other_sign(valve, i, feedback->actual[i]) : NAN;
        status.sent[i] = was_sent ? report_other_sign(valve, i, valve->sent.values[i]) : NAN;
    }
    image_write_valve(valve->around->image, valve->index, &status);
}

static void tell_driver(struct valve *valve)
{
    struct command demand = valve_demand(valve);
    bool is_news = !command_is_same(&demand, &valve->announced) ||
                   valve->wants_reset != valve->announced_reset ||
                   valve->log_clearing != valve->announced_clearing || valve->emergency_stop_due ||
                   valve->changeover.is_due;
    valve->announced = demand;
    valve->announced_reset = valve->wants_reset;
    valve->announced_clearing = valve->log_clearing;
    if (is_news && valve->listener != NULL) {
        valve->listener(valve->listener_context);
    }
}

void report_changes(struct valve *valve, int64_t now_us)
{
    errors_catch_up(valve, now_us);
    if (valve->detail_changed) {
        write_detail(valve);
    }
    enum state state = rules_shown_state(valve);
    valve->around->has_new_state |= state != valve->shown_state;
    valve->shown_state = state;
    write_status(valve, now_us);
    valve->around->alarm_us = earlier(valve->around->alarm_us, rules_deadline(valve, now_us));
    tell_driver(valve);
}

void valve_listen(struct valve *valve, valve_listener *listener, void *context)
{
    valve->listener = listener;
    valve->listener_context = context;
}

const struct valve_spec *valve_spec_of(const struct valve *valve)
{
    return valve->spec;
}

const char *valve_label(const struct valve *valve)
{
    return valve->label;
}

struct command valve_demand(const struct valve *valve)
{
    bool is_enabled = valve->motion == MOTION_ENABLING || valve->motion == MOTION_CONFIRMED;
    if (!is_enabled || valve->membership.stopped_by != NULL) {
        bool is_emergency = valve->owner.command.mode == MODE_EMERGENCY_STOP;
        return (struct command){.mode = is_emergency ? MODE_EMERGENCY_STOP : MODE_OFF};
    }
    const struct command *wish = valve->jog ? &valve->technician.command : &valve->owner.command;
    struct command demand = {.mode = wish->mode};
    if (wish->mode == MODE_RUN) {
        unsigned withheld = valve->membership.may_couple ? 0 : valve->spec->type->group_option;
        demand.options = (uint16_t)(wish->options & ~withheld);
        for (size_t i = 0; i < valve->spec->type->value_count; i++) {
            demand.values[i] = report_other_sign(valve, i, wish->values[i]);
        }
    }
    return demand;
}

void valve_live_values(struct valve *valve, const struct live_values *values, int64_t period_us,
                       int64_t now_us)
{
    valve->live = *values;
    valve->live_until_us = now_us + valve_feedback_life_us(period_us);
    report_changes(valve, now_us);
}

bool valve_take_emergency_stop(struct valve *valve)
{
    bool due = valve->emergency_stop_due;
    valve->emergency_stop_due = false;
    return due;
}

void valve_note_device_stopped(struct valve *valve, bool is_stopped)
{
    valve->detail_changed |= valve->detail.memory.is_stopped != is_stopped;
    valve->detail.memory.is_stopped = is_stopped;
}

bool valve_is_device_stopped(const struct valve *valve)
{
    return valve->detail.memory.is_stopped && valve->spec->control != SOURCE_NONE;
}

bool valve_is_stop_lifted(const struct valve *valve)
{
    bool is_known = valve->commanded || valve->jog != 0;
    return is_known && valve->owner.command.mode != MODE_EMERGENCY_STOP;
}

bool valve_has_device_errors(const struct valve *valve)
{
    return errors_of_device(valve, SEVERITY_WARNING) != NULL;
}

bool valve_is_latched(const struct valve *valve)
{
    return valve->latched;
}

bool valve_wants_reset(const struct valve *valve)
{
    return valve->wants_reset;
}
