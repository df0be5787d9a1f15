/*
 * Rule 2: a valve starts only when its owner changes the mode from `off`, and trips when the device
 * does not confirm. rules_begin_motion is the only way out of the safe state.
 */
#include "valve/rules/private.h"

#define CONFIRM_US US_PER_S

int64_t rules_confirm_time_us(const struct valve *valve)
{
    const struct valve *master = valve->rules->membership.master;
    if (master != NULL) {
        return later(CONFIRM_US,
                     2 * (master->rules->feedback_life_us + valve->rules->feedback_life_us));
    }
    return later(CONFIRM_US, valve->rules->feedback_life_us);
}

bool rules_is_free_to_move(const struct valve *valve, int64_t now_us)
{
    const struct valve_set *set = valve->rules->set;
    return rules_state(valve) == STATE_OFF && !valve_is_moving(valve) && set->all_stop == 0 &&
           !set->closing && !is_contested(valve) && !valve->rules->is_reserved &&
           now_us >= valve->rules->no_start_before_us;
}

bool rules_would_start(const struct valve *valve, int64_t now_us)
{
    return valve->rules->armed && valve->rules->feedback_is_fresh &&
           rules_is_free_to_move(valve, now_us);
}

/*
 * A refused `run` does not use up the last `off`, so that the owner can correct it. But the owner
 * may be repeating it unchanged. It must not start the valve when limits widen (also those of
 * another valve in the same request), nor after a fault, a loss or a jog.
 */
void rules_disarm_if_refused(struct valve *valve)
{
    bool is_outdated = valve->rules->descriptions_at_refusal != valve->rules->set->descriptions ||
                       rules_shown_state(valve) != STATE_OFF;
    if (valve->rules->refusal != REFUSAL_NONE && is_outdated) {
        writable(valve)->armed = false;
    }
}

void rules_begin_motion(struct valve *valve, int64_t now_us)
{
    rules_end_all_stop_record(valve);
    writable(valve)->motion = MOTION_SETTLING;
    writable(valve)->confirm_by_us = now_us + rules_confirm_time_us(valve);
}

void rules_take_off(struct valve *valve, bool arms, int64_t now_us)
{
    if (valve->rules->jog == 0) {
        writable(valve)->motion = MOTION_HELD;
        writable(valve)->membership.stopped_by = NULL;
    }
    writable(valve)->armed = arms && valve->rules->set->all_stop == 0;
    rules_clear_trip_errors(valve, now_us);
}

void rules_take_move(struct valve *valve, bool may_start, enum mode before, int64_t now_us)
{
    if (may_start) {
        rules_set_trip(valve, TRIP_NONE, "");
        rules_begin_motion(valve, now_us);
        return;
    }
    if (before != MODE_OFF) {
        return;
    }
    rules_stop_motion(valve, TRIP_NEEDS_OFF, "");
    if (valve->rules->set->all_stop != 0) {
        rules_set_trip(valve, TRIP_STOPPED, "It was asked to start under all-stop");
    } else if (is_contested(valve) || valve->rules->unfit_class == CLASS_BUS_FAULT) {
        const struct error *cause = errors_find_own(valve, CLASS_BUS_FAULT);
        rules_set_trip(valve, TRIP_BUS_FAULT, cause != NULL ? cause->text : "");
    } else if (valve->rules->trip == TRIP_NONE) {
        rules_set_trip(valve, TRIP_NEEDS_OFF, "");
    }
}

bool rules_is_zero(const struct command *command)
{
    return command->mode == MODE_RUN && command->options == 0 && command->values[0] == 0 &&
           command->values[1] == 0;
}

/* With the controller of value 1 switched off, nothing keeps that value within its limits. */
static bool escapes_limits(const struct valve *valve)
{
    const struct rules *rules = valve->rules;
    struct range limits = valve->spec->limits[0];
    struct range full = valve->spec->type->values[0]->range;
    bool is_calibrating = rules->jog != 0 && rules_is_zero(&rules->technician.command);
    bool is_current = rules->motion != MOTION_SETTLING || rules->feedbacks_until_settled == 0;
    return rules->feedback.ignores_value_1 && is_current && !is_calibrating &&
           (limits.min > full.min || limits.max < full.max);
}

static void trip_for_device(struct valve *valve, enum trip reason, char why[ERROR_TEXT_SIZE],
                            int64_t now_us)
{
    rules_blame_stall_for_loss(valve, why, now_us);
    rules_trip(valve, reason, why, now_us);
}

static void trip_for_feedback(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No %s for %d ms; check its supply and cable",
                valve->spec->lacks_feedback ? "answer to guarding" : "actual values",
                (int)(valve->rules->feedback_life_us / US_PER_MS));
    trip_for_device(valve, TRIP_DEVICE_LOST, why, now_us);
}

static void trip_for_limits(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "Its %s controller is off, so its limits cannot be kept",
                valve->spec->type->values[0]->name);
    rules_trip(valve, TRIP_NOT_ENABLED, why, now_us);
}

static const char *enable_advice(const struct valve *valve)
{
    if (valve->spec->type->has_enable_input) {
        return "; check its enable input";
    }
    return valve->spec->type->is_described ? "; check its enable input, if it has one" : "";
}

static void explain_missing_enable(const struct valve *valve, char why[ERROR_TEXT_SIZE])
{
    const struct feedback *feedback = &valve->rules->feedback;
    int waited_ms = (int)(rules_confirm_time_us(valve) / US_PER_MS);
    bool has_stop_to_show = feedback->enabled || valve->rules->feedbacks_until_settled > 0;
    if (valve->rules->motion == MOTION_SETTLING && has_stop_to_show) {
        text_format(why, ERROR_TEXT_SIZE,
                    "It did not show its last stop within %d ms, so it was not started", waited_ms);
    } else if (feedback->mode == MODE_EMERGENCY_STOP) {
        text_copy(why, ERROR_TEXT_SIZE, "It reports that it is in its emergency stop");
    } else if (rules_asks_to_couple(valve) && !valve->rules->membership.is_coupled) {
        text_format(why, ERROR_TEXT_SIZE, "It did not take its part in the group within %d ms",
                    waited_ms);
    } else if (mode_is_stop(valve->rules->sent.mode) && valve->rules->motion != MOTION_CONFIRMED) {
        text_format(why, ERROR_TEXT_SIZE, "The gateway could not send it the start within %d ms",
                    waited_ms);
    } else {
        text_format(why, ERROR_TEXT_SIZE, "It %s (status word 0x%04X)%s",
                    valve->rules->motion == MOTION_CONFIRMED ? "dropped its enable"
                                                             : "did not confirm the enable",
                    feedback->status_word, enable_advice(valve));
    }
}

static void trip_for_enable(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    explain_missing_enable(valve, why);
    trip_for_device(valve, TRIP_NOT_ENABLED, why, now_us);
}

/*
 * Enabling waits until the feedback shows the last stop. So even the shortest `off` reaches the
 * device, and older feedback is not taken for a confirmation.
 */
void rules_follow_motion(struct valve *valve, int64_t now_us)
{
    if (!valve_is_moving(valve)) {
        return;
    }
    bool enabled = valve->rules->feedback.enabled;
    bool is_single = !rules_asks_to_couple(valve);
    if (!valve->rules->feedback_is_fresh) {
        trip_for_feedback(valve, now_us);
    } else if (escapes_limits(valve)) {
        trip_for_limits(valve, now_us);
    } else if (valve->rules->motion == MOTION_CONFIRMED) {
        if (!enabled) {
            trip_for_enable(valve, now_us);
        }
    } else if (now_us >= valve->rules->confirm_by_us) {
        trip_for_enable(valve, now_us);
    } else if (valve->rules->motion == MOTION_SETTLING) {
        if (!enabled && valve->rules->has_sent && valve->rules->feedbacks_until_settled == 0 &&
            (is_single || valve->rules->membership.may_couple)) {
            writable(valve)->motion = MOTION_ENABLING;
            writable(valve)->confirm_by_us = now_us + rules_confirm_time_us(valve);
        }
    } else if (enabled && !mode_is_stop(valve->rules->sent.mode) &&
               (is_single || valve->rules->membership.is_coupled)) {
        writable(valve)->motion = MOTION_CONFIRMED;
    }
}

/* A pump that is taken out of its group stops the others, so they must be off too. */
bool valve_reserve(struct valve *valve, int64_t now_us)
{
    writable(valve)->is_reserved = rules_group_is_held(valve);
    rules_publish(valve, now_us);
    return valve->rules->is_reserved;
}

void valve_release(struct valve *valve, int64_t now_us)
{
    writable(valve)->is_reserved = false;
    rules_publish(valve, now_us);
}
