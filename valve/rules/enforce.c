/* Applies all rules to a valve after each change and at each deadline, and publishes the result. */
#include "valve/rules/private.h"

void rules_enforce(struct valve *valve, int64_t now_us)
{
    rules_expire_feedback(valve, now_us);
    if (now_us >= valve->rules->contested_until_us) {
        writable(valve)->contested_until_us = NEVER;
        rules_clear_bus_fault(valve, now_us);
    }
    jobs_advance(valve, now_us);
    if (now_us >= valve->rules->code_due_us) {
        rules_record_codeless_fault(valve, now_us);
    }
    rules_escalate_warnings(valve, now_us);
    rules_latch_present_faults(valve, now_us);
    rules_disarm_if_refused(valve);
    if (valve->rules->membership.stopped_by == NULL) {
        rules_follow_coupling(valve, now_us);
        rules_follow_motion(valve, now_us);
    }
    rules_hold_group(valve, now_us);
    changeover_advance(valve, now_us);
}

static int64_t next_deadline(const struct valve *valve, int64_t now_us)
{
    const struct rules *rules = valve->rules;
    int64_t deadline_us = earlier(rules->code_due_us, rules->contested_until_us);
    deadline_us = earlier(deadline_us, jobs_deadline(valve));
    deadline_us = earlier(deadline_us, rules->membership.confirm_by_us);
    deadline_us = earlier(deadline_us, rules->changeover.confirm_by_us);
    deadline_us = earlier(deadline_us, rules_escalation_us(valve));
    if (rules->membership.stopped_by != NULL) {
        deadline_us = earlier(deadline_us, now_us);
    }
    if (rules->feedback_is_fresh) {
        deadline_us = earlier(deadline_us, rules->feedback_at_us + rules->feedback_life_us);
    }
    if (valve_is_moving(valve)) {
        deadline_us = earlier(deadline_us, rules_expiry_us(valve));
    }
    if (valve_is_moving(valve) && rules->motion != MOTION_CONFIRMED) {
        deadline_us = earlier(deadline_us, rules->confirm_by_us);
    }
    if (rules->no_start_before_us > now_us) {
        deadline_us = earlier(deadline_us, rules->no_start_before_us);
    }
    return deadline_us;
}

static void tell_driver(struct valve *valve)
{
    struct command demand = valve_demand(valve);
    bool has_changed = !command_is_same(&demand, &valve->rules->announced) ||
                       valve->rules->wants_reset != valve->rules->announced_reset ||
                       valve->rules->log_clearing != valve->rules->announced_clearing ||
                       valve->rules->emergency_stop_due || valve->rules->changeover.is_due;
    writable(valve)->announced = demand;
    writable(valve)->announced_reset = valve->rules->wants_reset;
    writable(valve)->announced_clearing = valve->rules->log_clearing;
    if (has_changed && valve->listener != NULL) {
        valve->listener(valve->listener_context);
    }
}

void valve_listen(struct valve *valve, valve_listener *listener, void *context)
{
    valve->listener = listener;
    valve->listener_context = context;
}

void rules_publish(struct valve *valve, int64_t now_us)
{
    struct valve_set *set = valve->rules->set;
    /* With `control: none`, the latch of an earlier run is kept for the next run that owns it. */
    if (valve->detail_changed && is_owned(valve)) {
        valve->detail.memory.is_latched = valve->rules->latched;
        valve->detail.memory.latch_cause = valve->rules->latch_cause;
    }
    enum state state = rules_shown_state(valve);
    set->has_new_state |= state != valve->rules->shown_state;
    writable(valve)->shown_state = state;
    errors_catch_up(valve, now_us);
    report_valve(valve, now_us);
    set->alarm_us = earlier(set->alarm_us, next_deadline(valve, now_us));
    tell_driver(valve);
}

void rules_conclude(struct valve *valve, int64_t now_us)
{
    rules_enforce(valve, now_us);
    rules_publish(valve, now_us);
}

void rules_advance(struct valve *valve, int64_t now_us)
{
    rules_expire_command(valve, now_us, now_us);
    rules_trip_with_group(valve, now_us);
    rules_conclude(valve, now_us);
}
