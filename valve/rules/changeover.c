/* Follows a changeover to stored values, from its arming to its confirmation. */
#include "valve/rules/private.h"

static bool arms(const struct valve *valve, const struct command *command)
{
    return command_arms(valve->spec->type, command);
}

static void enter(struct valve *valve, enum changeover state)
{
    writable(valve)->changeover.state = state;
    writable(valve)->changeover.confirm_by_us = NEVER;
}

static void fail(struct valve *valve, const char *why)
{
    if (valve->rules->changeover.state != CHANGEOVER_FAILED) {
        log_warning("%s: the changeover has failed: %s", valve->label, why);
    }
    enter(valve, CHANGEOVER_FAILED);
}

/* What was sent counts: the device stays changed over until it is sent the option cleared. */
void changeover_note_sent(struct valve *valve)
{
    if (!arms(valve, &valve->rules->sent)) {
        enter(valve, CHANGEOVER_OFF);
    }
}

/* A command takes effect at the next SYNC. Feedback shows that this SYNC has come. */
void changeover_note_feedback(struct valve *valve)
{
    if (valve->rules->changeover.state == CHANGEOVER_OFF && arms(valve, &valve->rules->sent)) {
        enter(valve, CHANGEOVER_ARMED);
    }
}

void changeover_advance(struct valve *valve, int64_t now_us)
{
    struct changeover_progress *progress = &writable(valve)->changeover;
    if (now_us >= progress->confirm_by_us) {
        fail(valve, "the device did not answer the trigger");
    }
    if (!progress->is_wanted) {
        return;
    }
    struct command demand = valve_demand(valve);
    bool may_trigger = arms(valve, &demand);
    progress->is_wanted = may_trigger && progress->state == CHANGEOVER_OFF;
    if (may_trigger &&
        (progress->state == CHANGEOVER_ARMED || progress->state == CHANGEOVER_FAILED)) {
        progress->state = CHANGEOVER_TRIGGERED;
        progress->is_due = true;
        progress->confirm_by_us = now_us + valve_feedback_life_us(0);
    }
}

bool valve_take_trigger(struct valve *valve)
{
    bool is_due = valve->rules->changeover.is_due;
    writable(valve)->changeover.is_due = false;
    return is_due;
}

void valve_changed_over(struct valve *valve, enum changeover outcome, int64_t now_us)
{
    if (!arms(valve, &valve->rules->sent) || changeover_is_made(valve->rules->changeover.state)) {
        return;
    }
    if (changeover_is_made(outcome)) {
        enter(valve, outcome);
    } else if (valve->rules->changeover.state == CHANGEOVER_TRIGGERED) {
        fail(valve, "the device says that it is not armed");
    }
    rules_publish(valve, now_us);
}
