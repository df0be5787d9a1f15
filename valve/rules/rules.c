/*
 * The eight safety rules of docs/safety.md, for every type and every bridge. rules_begin_motion is
 * the only way out of the safe state, and rules_enforce ends every change. This file has stopping,
 * starting and time; each other rules_*.c says what it has.
 */
#include "valve/rules/rules.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/rules/reserve.h"

#include <math.h>
#include <string.h>

#define CONFIRM_US US_PER_S
#define FEEDBACK_LIFE_PERIODS 3
#define MIN_FEEDBACK_LIFE_US (100 * US_PER_MS)

int64_t rules_confirm_time_us(const struct valve *valve)
{
    const struct valve *master = valve->membership.master;
    if (master != NULL) {
        return later(CONFIRM_US, 2 * (master->feedback_life_us + valve->feedback_life_us));
    }
    return later(CONFIRM_US, valve->feedback_life_us);
}

void rules_init(struct valve *valve, size_t index, struct surroundings *around)
{
    const struct plant_spec *plant = image_plant(around->image);
    const struct valve_spec *spec = &plant->valves[index];
    valve->spec = spec;
    valve->index = index;
    valve->around = around;
    errors_init(valve);
    const char *bus = plant->buses[spec->bus].name;
    if (bus_traits(valve).has_hex_addresses) {
        text_format(valve->label, LABEL_SIZE, "%s (address 0x%02X on %s)", spec->name,
                    spec->address, bus);
    } else {
        text_format(valve->label, LABEL_SIZE, "%s (node %u on %s)", spec->name, spec->address, bus);
    }
    memcpy(valve->allowance.limits, spec->limits, sizeof spec->limits);
    valve->allowance.extra_modes = spec->extra_modes;
    struct valve_detail inherited;
    image_read_detail(around->image, index, &inherited);
    valve->detail.memory = inherited.memory;
    valve->latched = inherited.memory.is_latched && is_owned(valve);
    valve->latch_cause = inherited.memory.latch_cause;
    valve->no_start_before_us = INT64_MIN;
    valve->contested_until_us = NEVER;
    valve->budget_warning_until_us = NEVER;
    valve->code_due_us = NEVER;
    valve->feedback_at_us = NEVER;
    valve->feedback_life_us = MIN_FEEDBACK_LIFE_US;
    valve->disable_by_us = NEVER;
    valve->membership.next = valve;
    valve->membership.confirm_by_us = NEVER;
    valve->changeover.confirm_by_us = NEVER;
}

/* ---- Stopping ---- */

struct error rules_own_error(enum error_class class, const char *text)
{
    struct error error = {
        .source = ERROR_SOURCE_GATEWAY, .class = class, .severity = SEVERITY_FAULT};
    text_copy(error.text, sizeof error.text, text);
    return error;
}

void rules_raise_own(struct valve *valve, enum error_class class, const char *text, int64_t now_us)
{
    struct error error = rules_own_error(class, text);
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
    if (valve->unfit_class != CLASS_BUS_FAULT && !is_contested(valve)) {
        errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    }
}

void rules_set_trip(struct valve *valve, enum trip reason, const char *why)
{
    valve->trip = reason;
    valve->detail_changed |= strcmp(valve->detail.trip_text, why) != 0;
    text_copy(valve->detail.trip_text, sizeof valve->detail.trip_text, why);
}

void rules_stop_motion(struct valve *valve, enum trip reason, const char *why)
{
    if (valve->jog != 0) {
        valve->jog = 0;
        valve->jog_end = reason;
        valve->detail_changed |= strcmp(valve->detail.jog_end_text, why) != 0;
        text_copy(valve->detail.jog_end_text, sizeof valve->detail.jog_end_text, why);
    } else if (is_moving(valve)) {
        rules_set_trip(valve, reason, why);
    }
    valve->motion = MOTION_HELD;
    valve->membership.stopped_by = NULL;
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
    if (valve->owner.command.mode == MODE_OFF) {
        rules_clear_trip_errors(valve, now_us);
    }
}

void rules_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us)
{
    if (is_moving(valve)) {
        rules_stop_motion(valve, reason, why);
        rules_record_trip(valve, reason, why, now_us);
    }
}

/* Rule 8, and whatever else stops a valve from outside. It then needs a new `off`. */
void rules_halt(struct valve *valve, enum trip reason, const char *why, int64_t now_us)
{
    rules_trip(valve, reason, why, now_us);
    valve->armed = false;
    rules_hold_group(valve, now_us);
    report_changes(valve, now_us);
}

/* ---- Rule 2: no unexpected start ---- */

bool rules_is_free_to_move(const struct valve *valve, int64_t now_us)
{
    const struct surroundings *around = valve->around;
    return rules_state(valve) == STATE_OFF && !is_moving(valve) && around->all_stop == 0 &&
           !around->closing && !is_contested(valve) && !valve->is_reserved &&
           now_us >= valve->no_start_before_us;
}

/* A pump that is taken out of its group stops the others, so they must be off too. */
bool valve_reserve(struct valve *valve, int64_t now_us)
{
    valve->is_reserved = rules_group_is_held(valve);
    report_changes(valve, now_us);
    return valve->is_reserved;
}

void valve_release(struct valve *valve, int64_t now_us)
{
    valve->is_reserved = false;
    report_changes(valve, now_us);
}

/*
 * A `run` that is being refused has not used up the last `off`, so that it can be put right. But
 * the owner may be repeating it unchanged. It must not start the valve when the limits widen, also
 * those of another valve in the same request, nor after a fault, a loss or a jog.
 */
static void disarm_if_refused(struct valve *valve)
{
    bool is_overtaken = valve->descriptions_at_refusal != valve->around->descriptions ||
                        rules_shown_state(valve) != STATE_OFF;
    if (valve->refusal != REFUSAL_NONE && is_overtaken) {
        valve->armed = false;
    }
}

bool rules_would_start(const struct valve *valve, int64_t now_us)
{
    return valve->armed && valve->feedback_is_fresh && rules_is_free_to_move(valve, now_us);
}

void rules_begin_motion(struct valve *valve, int64_t now_us)
{
    rules_end_all_stop_record(valve);
    valve->motion = MOTION_SETTLING;
    valve->confirm_by_us = now_us + rules_confirm_time_us(valve);
}

bool rules_is_zero(const struct command *command)
{
    return command->mode == MODE_RUN && command->options == 0 && command->values[0] == 0 &&
           command->values[1] == 0;
}

/* With the controller of value 1 switched off, nothing keeps it within that value's limits. */
static bool escapes_limits(const struct valve *valve)
{
    struct range limits = valve->spec->limits[0];
    struct range full = valve->spec->type->values[0]->range;
    bool is_calibrating = valve->jog != 0 && rules_is_zero(&valve->technician.command);
    bool is_current = valve->motion != MOTION_SETTLING || valve->feedbacks_until_settled == 0;
    return valve->feedback.ignores_value_1 && is_current && !is_calibrating &&
           (limits.min > full.min || limits.max < full.max);
}

/*
 * Enabling waits for the last stop to show. So even the shortest `off` reaches the device, and
 * feedback from before it is not taken for a confirmation.
 */
static void follow_motion(struct valve *valve, int64_t now_us)
{
    if (!is_moving(valve)) {
        return;
    }
    bool enabled = valve->feedback.enabled;
    bool is_single = !rules_asks_to_couple(valve);
    if (!valve->feedback_is_fresh) {
        rules_trip_for_feedback(valve, now_us);
    } else if (escapes_limits(valve)) {
        rules_trip_for_limits(valve, now_us);
    } else if (valve->motion == MOTION_CONFIRMED) {
        if (!enabled) {
            rules_trip_for_enable(valve, now_us);
        }
    } else if (now_us >= valve->confirm_by_us) {
        rules_trip_for_enable(valve, now_us);
    } else if (valve->motion == MOTION_SETTLING) {
        if (!enabled && valve->has_sent && valve->feedbacks_until_settled == 0 &&
            (is_single || valve->membership.may_couple)) {
            valve->motion = MOTION_ENABLING;
            valve->confirm_by_us = now_us + rules_confirm_time_us(valve);
        }
    } else if (enabled && !mode_is_stop(valve->sent.mode) &&
               (is_single || valve->membership.is_coupled)) {
        valve->motion = MOTION_CONFIRMED;
    }
}

/* ---- Rule 3: commands expire ---- */

static int64_t expiry_us(const struct valve *valve)
{
    return valve->jog != 0 ? valve->technician.expires_us : valve->owner.expires_us;
}

void rules_expire_command(struct valve *valve, int64_t as_of_us, int64_t now_us)
{
    if (is_moving(valve) && as_of_us >= expiry_us(valve)) {
        rules_trip_for_timeout(valve, now_us);
    }
}

void rules_feed_owner(struct valve *valve, int64_t at_us)
{
    valve->owner.expires_us = at_us + ms_to_us(valve->spec->command_timeout_ms);
}

/* ---- Time ---- */

/* Rule 7. */
static void expire_feedback(struct valve *valve, int64_t now_us)
{
    if (valve->feedback_is_fresh && now_us - valve->feedback_at_us >= valve->feedback_life_us) {
        valve->feedback_is_fresh = false;
        valve->disable_by_us = NEVER;
    }
}

int64_t valve_feedback_life_us(int64_t period_us)
{
    return later(FEEDBACK_LIFE_PERIODS * period_us, MIN_FEEDBACK_LIFE_US);
}

void rules_enforce(struct valve *valve, int64_t now_us)
{
    expire_feedback(valve, now_us);
    if (now_us >= valve->contested_until_us) {
        valve->contested_until_us = NEVER;
        rules_clear_bus_fault(valve, now_us);
    }
    if (now_us >= valve->budget_warning_until_us) {
        valve->budget_warning_until_us = NEVER;
        errors_remove_own(valve, CLASS_WRITE_BUDGET, now_us);
    }
    if (now_us >= valve->code_due_us) {
        rules_record_codeless_fault(valve, now_us);
    }
    rules_escalate_warnings(valve, now_us);
    rules_latch_present_faults(valve, now_us);
    disarm_if_refused(valve);
    if (valve->membership.stopped_by == NULL) {
        rules_follow_coupling(valve, now_us);
        follow_motion(valve, now_us);
    }
    rules_hold_group(valve, now_us);
    changeover_advance(valve, now_us);
}

void rules_conclude(struct valve *valve, int64_t now_us)
{
    rules_enforce(valve, now_us);
    report_changes(valve, now_us);
}

void rules_advance(struct valve *valve, int64_t now_us)
{
    rules_expire_command(valve, now_us, now_us);
    rules_trip_with_group(valve, now_us);
    rules_conclude(valve, now_us);
}

int64_t rules_deadline(const struct valve *valve, int64_t now_us)
{
    int64_t deadline_us = earlier(valve->code_due_us, valve->contested_until_us);
    deadline_us = earlier(deadline_us, valve->budget_warning_until_us);
    deadline_us = earlier(deadline_us, valve->membership.confirm_by_us);
    deadline_us = earlier(deadline_us, valve->changeover.confirm_by_us);
    deadline_us = earlier(deadline_us, rules_escalation_us(valve));
    if (valve->membership.stopped_by != NULL) {
        deadline_us = earlier(deadline_us, now_us);
    }
    if (valve->feedback_is_fresh) {
        deadline_us = earlier(deadline_us, valve->feedback_at_us + valve->feedback_life_us);
    }
    if (is_moving(valve)) {
        deadline_us = earlier(deadline_us, expiry_us(valve));
    }
    if (is_moving(valve) && valve->motion != MOTION_CONFIRMED) {
        deadline_us = earlier(deadline_us, valve->confirm_by_us);
    }
    if (valve->no_start_before_us > now_us) {
        deadline_us = earlier(deadline_us, valve->no_start_before_us);
    }
    return deadline_us;
}

bool valve_is_moving(const struct valve *valve)
{
    return is_moving(valve);
}
