/*
 * Follows a changeover from its arming to its confirmation. Who may arm and trigger one is decided
 * in rules.c.
 */
#include "base/clock.h"
#include "base/log.h"
#include "valve/model.h"

static bool arms(const struct valve *valve, const struct command *command)
{
    return command_arms(valve->spec->type, command);
}

static void enter(struct valve *valve, enum changeover state)
{
    valve->changeover.state = state;
    valve->changeover.confirm_by_us = NEVER;
}

static void fail(struct valve *valve, const char *why)
{
    if (valve->changeover.state != CHANGEOVER_FAILED) {
        log_warning("%s: the changeover has failed: %s", valve->label, why);
    }
    enter(valve, CHANGEOVER_FAILED);
}

/* It goes by the wire: the device stays changed over until it has been sent the option cleared. */
void changeover_note_sent(struct valve *valve)
{
    if (!arms(valve, &valve->sent)) {
        enter(valve, CHANGEOVER_OFF);
    }
}

/* A command is valid only from its SYNC on, for which the feedback stands. */
void changeover_note_feedback(struct valve *valve)
{
    if (valve->changeover.state == CHANGEOVER_OFF && arms(valve, &valve->sent)) {
        enter(valve, CHANGEOVER_ARMED);
    }
}

void changeover_advance(struct valve *valve, int64_t now_us)
{
    struct changeover_progress *progress = &valve->changeover;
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
    bool is_due = valve->changeover.is_due;
    valve->changeover.is_due = false;
    return is_due;
}

void valve_changed_over(struct valve *valve, enum changeover outcome, int64_t now_us)
{
    if (!arms(valve, &valve->sent) || changeover_is_made(valve->changeover.state)) {
        return;
    }
    if (changeover_is_made(outcome)) {
        enter(valve, outcome);
    } else if (valve->changeover.state == CHANGEOVER_TRIGGERED) {
        fail(valve, "the device says that it is not armed");
    }
    report_changes(valve, now_us);
}
