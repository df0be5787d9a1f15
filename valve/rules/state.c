/* Answers questions about a valve, such as its state. Nothing here changes anything. */
#include "valve/parameter/job_step.h"
#include "valve/rules/private.h"

enum state rules_state(const struct valve *valve)
{
    if (valve->rules->contact == CONTACT_NONE) {
        return STATE_OFFLINE;
    }
    if (valve->rules->contact == CONTACT_STARTING) {
        return STATE_STARTING;
    }
    if (valve->rules->contact == CONTACT_UNFIT || valve->rules->latched) {
        return STATE_FAULT;
    }
    if (!is_owned(valve)) {
        return STATE_MONITORING;
    }
    if (valve->rules->jog != 0) {
        return STATE_SERVICE;
    }
    if (valve_is_moving(valve)) {
        return valve->rules->motion == MOTION_CONFIRMED ? STATE_RUNNING : STATE_OFF;
    }
    return valve->rules->owner.command.mode == MODE_OFF ? STATE_OFF : STATE_TRIPPED;
}

enum state rules_shown_state(const struct valve *valve)
{
    enum state state = rules_state(valve);
    return valve->rules->feedback_is_fresh ? state : state_without_feedback(state);
}

/*
 * A pump without actual values can only show that it has left its group. That proves the stop if
 * it is set up, since it then runs in no other way.
 */
static bool feedback_shows_safe_state(const struct valve *valve)
{
    const struct feedback *feedback = &valve->rules->feedback;
    bool can_show = !valve->spec->lacks_feedback || valve->rules->contact == CONTACT_READY;
    return can_show && !feedback->enabled && !feedback->is_working && !feedback->local_control;
}

/* A contested device may follow another controller, or a second device may send its feedback. */
bool rules_is_seen_safe(const struct valve *valve)
{
    bool has_safe_command = valve->rules->has_sent && mode_is_stop(valve->rules->sent.mode);
    bool is_current = valve->rules->feedback_is_fresh && valve->rules->feedbacks_until_settled == 0;
    return is_owned(valve) && !valve_is_moving(valve) && !is_contested(valve) && has_safe_command &&
           is_current && feedback_shows_safe_state(valve);
}

enum unproven_stop rules_unproven_stop(const struct valve *valve)
{
    if (!is_owned(valve) || valve_is_moving(valve) || rules_is_seen_safe(valve)) {
        return UNPROVEN_NONE;
    }
    if (valve->rules->feedback_is_fresh) {
        return UNPROVEN_NOT_SHOWN;
    }
    if (valve->rules->feedback_at_us == NEVER) {
        return UNPROVEN_NEVER_HEARD;
    }
    return valve->rules->contact == CONTACT_NONE ? UNPROVEN_NO_CONTACT : UNPROVEN_OLD_FEEDBACK;
}

const struct valve_spec *valve_spec_of(const struct valve *valve)
{
    return valve->spec;
}

const char *valve_label(const struct valve *valve)
{
    return valve->label;
}

bool valve_is_moving(const struct valve *valve)
{
    return valve->rules->motion != MOTION_HELD;
}

bool valve_is_latched(const struct valve *valve)
{
    return valve->rules->latched;
}

bool valve_wants_reset(const struct valve *valve)
{
    return valve->rules->wants_reset;
}

bool valve_wants_log_cleared(const struct valve *valve)
{
    return valve->rules->log_clearing == LOG_CLEARING;
}

bool valve_has_device_errors(const struct valve *valve)
{
    return errors_of_device(valve, SEVERITY_WARNING) != NULL;
}

bool valve_is_device_stopped(const struct valve *valve)
{
    return valve->detail.memory.is_stopped && is_owned(valve);
}

bool valve_is_stop_lifted(const struct valve *valve)
{
    bool is_known = valve->rules->commanded || valve->rules->jog != 0;
    return is_known && valve->rules->owner.command.mode != MODE_EMERGENCY_STOP;
}

bool valve_is_at_rest(const struct valve *valve)
{
    bool is_obeying = valve->rules->contact == CONTACT_READY && is_owned(valve);
    bool is_stopping = valve->rules->feedbacks_until_settled > 0 || valve->rules->feedback.enabled;
    return !(is_obeying && is_stopping) && !valve_has_jobs(valve) && !valve_is_in_job(valve);
}

bool valve_is_online(const struct valve *valve)
{
    return rules_shown_state(valve) != STATE_OFFLINE;
}

bool valve_is_in_contact(const struct valve *valve)
{
    return valve->rules->contact != CONTACT_NONE;
}

const struct identity *valve_identity(const struct valve *valve)
{
    bool is_settled =
        valve->rules->contact == CONTACT_READY || valve->rules->contact == CONTACT_UNFIT;
    return is_settled && !valve->rules->is_wrong_device ? &valve->detail.identity : NULL;
}

/* A device that is not ready may be unfit exactly because of its fallback values. */
bool valve_may_fall_back(const struct valve *valve)
{
    return valve->spec->type->has_fallback && valve_is_in_contact(valve) &&
           (valve->spec->accept_fallback || valve->rules->contact != CONTACT_READY);
}
