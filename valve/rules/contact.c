/* What the driver reports. Rule 4: no start before valve_online. */
#include "valve/rules/rules.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#include <math.h>

/* The first feedback after a stop may have been sampled before the device took the stop. */
#define FEEDBACKS_TO_SETTLE 2

static void set_contact(struct valve *valve, enum contact contact, int64_t now_us)
{
    if (valve->contact == CONTACT_UNFIT) {
        errors_remove_own(valve, CLASS_WRONG_DEVICE, now_us);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
    bool was_bus_fault = valve->unfit_class == CLASS_BUS_FAULT;
    valve->unfit_class = CLASS_NONE;
    if (was_bus_fault) {
        rules_clear_bus_fault(valve, now_us);
    }
    if (contact == CONTACT_READY || contact == CONTACT_UNFIT) {
        errors_remove_own(valve, CLASS_DEVICE_LOST, now_us);
        valve->stall.has_lost_it = false;
    }
    if (valve->log_clearing == LOG_CLEARING) {
        valve->log_clearing = LOG_NO_ANSWER;
    }
    valve->contact = contact;
    valve->is_wrong_device = false;
    valve->detail_changed = true;
}

void valve_starting(struct valve *valve, int64_t now_us)
{
    rules_trip(valve, TRIP_DEVICE_LOST, "It is being set up again", now_us);
    set_contact(valve, CONTACT_STARTING, now_us);
    valve->detail.nominal_pressure_bar = 0;
    valve->found_watchdog_fault = false;
    valve->feedback_is_fresh = false;
    valve->disable_by_us = NEVER;
    rules_conclude(valve, now_us);
}

static enum trip trip_of_class(enum error_class class)
{
    if (class == CLASS_BUS_FAULT) {
        return TRIP_BUS_FAULT;
    }
    return class == CLASS_DEVICE_LOST ? TRIP_DEVICE_LOST : TRIP_NOT_ENABLED;
}

static void lose(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    if (is_contested(valve) && class == CLASS_BUS_FAULT) {
        valve->no_start_before_us = later(valve->no_start_before_us, valve->contested_until_us);
        valve->contested_until_us = NEVER;
        errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    }
    rules_stop_motion(valve, trip_of_class(class), why);
    set_contact(valve, CONTACT_NONE, now_us);
    access_interrupt(valve);
    rules_raise_own(valve, class, why, now_us);
    valve->feedback_is_fresh = false;
    valve->wants_reset = false;
    rules_conclude(valve, now_us);
}

void valve_restarted(struct valve *valve, int64_t now_us)
{
    /* Its watchdog has started anew too. */
    valve->stall.has_lost_it = false;
    if (valve->contact == CONTACT_READY) {
        lose(valve, CLASS_DEVICE_LOST, "It has restarted; check its supply", now_us);
    }
    access_interrupt(valve);
    rules_unlatch(valve, now_us);
    errors_keep_device(valve, NULL, 0, now_us);
    valve->wants_reset = false;
    valve_note_device_stopped(valve, false);
    rules_conclude(valve, now_us);
}

/* The stored values must be no way round the limits. They are judged in the steps of a register. */
static void judge_changeover(struct valve *valve, const struct device_facts *facts)
{
    const struct valve_type *type = valve->spec->type;
    struct allowance *allowance = &valve->allowance;
    for (size_t i = 0; i < type->value_count; i++) {
        double steps = type->values[i]->steps_per_unit;
        double value = report_other_sign(valve, i, round(facts->changeover[i] * steps) / steps);
        allowance->changeover[i] = facts->has_changeover ? value : NAN;
    }
    allowance->bars_changeover =
        command_find_excess(valve->spec, allowance, allowance->changeover) != MAX_VALUES;
}

/* A latch belongs to the device: it leaves with one that is replaced, and comes with a moved one.
 */
static void take_serial(struct valve *valve, uint32_t serial, int64_t now_us)
{
    struct device_memory *memory = &valve->detail.memory;
    bool is_new_here = serial != memory->serial;
    if (presets_note_serial(valve, serial, now_us)) {
        rules_unlatch(valve, now_us);
    }
    const struct error *cause =
        is_new_here ? image_find_latch(valve->around->image, valve->spec->type->name, serial)
                    : NULL;
    if (cause != NULL) {
        rules_latch(valve, cause);
        memory->is_latched = true;
        memory->latch_cause = *cause;
    }
}

void valve_describe(struct valve *valve, const struct device_facts *facts, int64_t now_us)
{
    const struct valve_spec *spec = valve->spec;
    for (size_t i = 0; i < spec->type->value_count; i++) {
        struct range range = facts->ranges[i];
        if (i == 0 && spec->invert) {
            range = (struct range){-range.max, -range.min};
        }
        valve->allowance.limits[i].min = fmax(spec->limits[i].min, range.min);
        valve->allowance.limits[i].max = fmin(spec->limits[i].max, range.max);
    }
    valve->allowance.extra_modes = spec->extra_modes & facts->extra_modes;
    valve->allowance.terms = facts->terms;
    judge_changeover(valve, facts);
    valve->around->descriptions++;
    valve->feedback_life_us = valve_feedback_life_us(facts->feedback_period_us);
    valve->is_described = true;
    valve->has_parameters = facts->has_parameters;
    valve->detail.identity = facts->identity;
    take_serial(valve, facts->identity.serial, now_us);
    valve->detail.nominal_pressure_bar = facts->nominal_pressure_bar;
    valve->detail_changed = true;
    rules_conclude(valve, now_us);
}

static void finish_starting(struct valve *valve, int64_t now_us)
{
    set_contact(valve, CONTACT_READY, now_us);
    rules_latch_present_faults(valve, now_us);
    errors_announce(valve, EVENT_SETTLED, now_us);
    log_info("%s: online, state %s", valve->label, state_name(rules_state(valve)));
}

void valve_online(struct valve *valve, int64_t now_us)
{
    bool has_fault = valve->feedback.faulted || errors_of_device(valve, SEVERITY_FAULT) != NULL;
    if (is_owned(valve) && has_fault && valve->found_watchdog_fault && !valve->latched) {
        /* The one fault that is reset unasked: the gateway's own absence has caused it. */
        valve->wants_reset = true;
    } else {
        valve->wants_reset = valve->wants_reset && valve->latched;
        finish_starting(valve, now_us);
    }
    rules_conclude(valve, now_us);
}

void valve_reset_done(struct valve *valve, int64_t now_us)
{
    valve->wants_reset = false;
    if (valve->contact == CONTACT_STARTING) {
        finish_starting(valve, now_us);
        rules_conclude(valve, now_us);
        return;
    }
    if (!valve->feedback.faulted) {
        errors_remove_codeless(valve, now_us);
    }
    const struct error *fault = errors_of_device(valve, SEVERITY_FAULT);
    if (fault != NULL) {
        valve->latch_cause = *fault;
        valve->detail_changed = true;
    } else if (!valve->feedback.faulted && rules_disobedience(valve, now_us) == NULL) {
        rules_unlatch(valve, now_us);
    }
    log_info("%s: %s", valve->label,
             valve->latched ? "the fault stays after a reset" : "the fault has been reset");
    rules_conclude(valve, now_us);
}

void valve_unfit(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    struct error error = rules_own_error(class, why);
    enum event_kind kind = is_moving(valve) ? EVENT_RAISED : EVENT_FOUND;
    rules_stop_motion(valve, trip_of_class(class), why);
    set_contact(valve, CONTACT_UNFIT, now_us);
    valve->unfit_class = class;
    valve->is_wrong_device = class == CLASS_WRONG_DEVICE;
    errors_remove_own(valve, class, now_us);
    errors_add(valve, kind, &error, now_us);
    errors_announce(valve, EVENT_SETTLED, now_us);
    valve->wants_reset = false;
    rules_conclude(valve, now_us);
}

void valve_lost(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    if (valve->contact == CONTACT_NONE && class == CLASS_DEVICE_LOST) {
        return;
    }
    char text[ERROR_TEXT_SIZE];
    text_copy(text, sizeof text, why);
    if (is_contested(valve) && class == CLASS_DEVICE_LOST) {
        /* The other station is a likelier cause than a cable, and has an error of its own. */
        rules_drop_advice(text);
    }
    rules_blame_stall_for_loss(valve, text, now_us);
    lose(valve, class, text, now_us);
}

void valve_bus_is_back(struct valve *valve, int64_t now_us)
{
    rules_clear_bus_fault(valve, now_us);
    rules_conclude(valve, now_us);
}

void valve_sent(struct valve *valve, const struct command *command, int64_t now_us)
{
    if (mode_is_stop(valve->sent.mode)) {
        valve->started_at_us = now_us;
    }
    valve->sent = *command;
    valve->has_sent = true;
    changeover_note_sent(valve);
    if (!mode_is_stop(command->mode)) {
        valve->feedbacks_until_settled = FEEDBACKS_TO_SETTLE;
    }
    report_changes(valve, now_us);
}

void valve_feedback(struct valve *valve, const struct feedback *feedback, int64_t now_us)
{
    /* Feedback that comes too late must not hide the gap before it. */
    rules_enforce(valve, now_us);

    bool under_safe_command = mode_is_stop(valve->sent.mode);
    /* A calibration whose start is still under way must meet the safe command too. */
    if (under_safe_command && valve->feedbacks_until_settled > 0 && !access_is_starting(valve)) {
        valve->feedbacks_until_settled--;
    }
    if (!under_safe_command || !feedback->enabled || is_contested(valve)) {
        valve->disable_by_us = NEVER;
    } else if (valve->disable_by_us == NEVER) {
        valve->disable_by_us = now_us + rules_confirm_time_us(valve);
    }
    if (!valve->feedback_is_fresh && valve->contact == CONTACT_READY) {
        errors_remove_own(valve, CLASS_DEVICE_LOST, now_us);
    }
    valve->feedback = *feedback;
    valve->feedback_at_us = now_us;
    valve->feedback_is_fresh = true;
    changeover_note_feedback(valve);
    rules_conclude(valve, now_us);
}

void valve_report_error(struct valve *valve, enum event_kind kind, const struct device_error *error,
                        uint8_t occurrences, int64_t now_us)
{
    struct error entry = {
        .source = ERROR_SOURCE_DEVICE,
        .code = error->code,
        .class = error->class,
        .severity = rules_severity_of(valve, error),
        .occurrences = occurrences,
        .is_trouble_code = bus_traits(valve).has_trouble_codes,
    };
    text_copy(entry.text, sizeof entry.text, error->text);
    bool is_watchdog =
        error->kind == ERROR_WATCHDOG ||
        (valve->spec->type->is_described && valve->spec->watchdog_error == error->code);
    if (is_watchdog && kind != EVENT_PAST) {
        rules_blame_stall_for_watchdog(valve, entry.text, now_us);
    }
    if (kind == EVENT_PAST) {
        errors_add_past(valve, &entry, now_us);
        return;
    }
    if (kind == EVENT_RAISED && entry.severity == SEVERITY_FAULT) {
        errors_remove_warning(valve, &entry, now_us);
    }
    bool is_new = errors_add(valve, kind, &entry, now_us);
    if (rules_is_fault_if_running(valve, error)) {
        errors_mark_fault_if_running(valve, &entry);
    }
    if (is_watchdog && valve->contact == CONTACT_STARTING) {
        valve->found_watchdog_fault = true;
    } else if (is_new && entry.severity == SEVERITY_FAULT) {
        rules_latch(valve, &entry);
    }
    rules_conclude(valve, now_us);
}

void valve_keep_errors(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us)
{
    errors_keep_device(valve, codes, count, now_us);
    rules_conclude(valve, now_us);
}
