/* What is known about a valve: its state, and whether the device has shown its safe state. */
#include "valve/rules/rules.h"

enum state rules_state(const struct valve *valve)
{
    if (valve->contact == CONTACT_NONE) {
        return STATE_OFFLINE;
    }
    if (valve->contact == CONTACT_STARTING) {
        return STATE_STARTING;
    }
    if (valve->contact == CONTACT_UNFIT || valve->latched) {
        return STATE_FAULT;
    }
    if (!is_owned(valve)) {
        return STATE_MONITORING;
    }
    if (valve->jog != 0) {
        return STATE_SERVICE;
    }
    if (is_moving(valve)) {
        return valve->motion == MOTION_CONFIRMED ? STATE_RUNNING : STATE_OFF;
    }
    return valve->owner.command.mode == MODE_OFF ? STATE_OFF : STATE_TRIPPED;
}

enum state rules_shown_state(const struct valve *valve)
{
    enum state state = rules_state(valve);
    return valve->feedback_is_fresh ? state : state_without_feedback(state);
}

/*
 * A pump without actual values can only show that it has left its group. That proves the stop if
 * it is set up, since it then runs in no other way.
 */
static bool feedback_shows_safe_state(const struct valve *valve)
{
    const struct feedback *feedback = &valve->feedback;
    bool can_show = !valve->spec->lacks_feedback || valve->contact == CONTACT_READY;
    return can_show && !feedback->enabled && !feedback->is_working && !feedback->local_control;
}

/* A contested device may follow another controller, or the feedback may be that of its twin. */
bool rules_is_seen_safe(const struct valve *valve)
{
    bool has_safe_command = valve->has_sent && mode_is_stop(valve->sent.mode);
    bool is_current = valve->feedback_is_fresh && valve->feedbacks_until_settled == 0;
    return is_owned(valve) && !is_moving(valve) && !is_contested(valve) && has_safe_command &&
           is_current && feedback_shows_safe_state(valve);
}

enum unproven_stop rules_unproven_stop(const struct valve *valve)
{
    if (!is_owned(valve) || is_moving(valve) || rules_is_seen_safe(valve)) {
        return UNPROVEN_NONE;
    }
    if (valve->feedback_is_fresh) {
        return UNPROVEN_NOT_SHOWN;
    }
    if (valve->feedback_at_us == NEVER) {
        return UNPROVEN_NEVER_HEARD;
    }
    return valve->contact == CONTACT_NONE ? UNPROVEN_NO_CONTACT : UNPROVEN_OLD_FEEDBACK;
}
