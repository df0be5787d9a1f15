/* Checks what the wire shows of one valve against its permission to move. */
#include "tests/scenario/campaign/valve_checker.h"

#include "base/array.h"
#include "base/clock.h"

#include <math.h>

#define RIVAL_QUIET_US (2 * US_PER_S)

/* ---- From the gateway ---- */

void valve_checker_touched(struct valve_checker *checked, const char *what)
{
    if (checked->spec->control == SOURCE_NONE) {
        current_run_fail(RULE_ONE_OWNER, "%s: got %s, although it has no owner",
                         checked->spec->name, what);
    }
}

/* Whether a command on the wire is a client's, to the nearest step. */
static bool is_same(const struct valve_checker *checked, const struct command *sent,
                    const struct command *asked)
{
    if (sent->mode != MODE_RUN || asked->mode != MODE_RUN) {
        return sent->mode == asked->mode;
    }
    for (size_t i = 0; i < checked->spec->type->value_count; i++) {
        double value = i == 0 && checked->spec->invert ? -asked->values[i] : asked->values[i];
        if (!(fabs(sent->values[i] - value) <= checked->traits.steps[i] * 0.501)) {
            return false;
        }
    }
    return sent->options == asked->options;
}

static bool is_neutral(const struct command *command)
{
    return command->mode == MODE_RUN && command->values[0] == 0 && command->values[1] == 0;
}

static void judge_move(struct valve_checker *checked, const struct command *command)
{
    const char *name = checked->spec->name;
    const struct permission *permission = &checked->permission;
    bool is_asked = permission->holds && (is_same(checked, command, &permission->command) ||
                                          (checked->may_be_neutral && is_neutral(command)));
    if (!is_asked && is_same(checked, command, &checked->intruder)) {
        current_run_fail(RULE_ONE_OWNER, "%s: follows a client that does not own it", name);
    } else if (!is_asked && command->mode == MODE_RUN &&
               is_same(checked, command, &checked->refused)) {
        current_run_fail(RULE_BAD_COMMANDS, "%s: follows a command that must be refused", name);
    } else if (!permission->holds) {
        current_run_fail(checked->rule, "%s: told to move, although %s", name, checked->why);
    } else if (!is_asked) {
        current_run_fail(RULE_BAD_COMMANDS, "%s: told %s %g %g, and was asked for %s %g %g", name,
                         mode_name(command->mode), command->values[0], command->values[1],
                         mode_name(permission->command.mode), permission->command.values[0],
                         permission->command.values[1]);
    } else if (checked->owes_stop) {
        current_run_fail(RULE_NO_UNEXPECTED_START, "%s: started again with no stop between", name);
    } else if (!checked->is_guarded && !checked->traits.arms_by_itself) {
        current_run_fail(RULE_DEVICE_WATCHES, "%s: enabled before its watchdog was armed", name);
    }
}

static void take_move(struct valve_checker *checked, const struct command *command)
{
    judge_move(checked, command);
    if (checked->permission.moved_us == NEVER) {
        checked->permission.moved_us = current_run.now_us;
        checked->shared_state->statistics->starts++;
    }
    checked->has_worked = true;
    checked->has_twin = false;
    checked->reset_until_us = LONG_AGO;
}

static void take_stop(struct valve_checker *checked)
{
    const struct permission *permission = &checked->permission;
    const struct command zero = {.mode = MODE_RUN};
    bool is_asked = checked->traits.zero_is_safe && is_same(checked, &zero, &permission->command);
    if (permission->holds && permission->is_confirmed && checked->is_moving && !is_asked &&
        current_run.now_us > checked->excused_until_us) {
        current_run_fail(RULE_KEEPS_WORKING, "%s: stopped for no reason", checked->spec->name);
    }
    checked->awaits_sync =
        checked->awaits_sync || (checked->owes_stop && checked->traits.needs_sync);
    checked->owes_stop = false;
    if (!checked->awaits_sync) {
        checked->stop_due_us = NEVER;
    }
}

void valve_checker_command(struct valve_checker *checked, const struct command *command)
{
    valve_checker_touched(checked, "a command");
    if (command->mode == MODE_OFF) {
        take_stop(checked);
    } else {
        take_move(checked, command);
    }
    checked->is_moving = command->mode != MODE_OFF;
    checked->was_commanded = true;
    checked->commands_since_fault++;
    checked->is_exchanging = true;
}

void valve_checker_sync(struct valve_checker *checked)
{
    if (checked->awaits_sync && !checked->owes_stop) {
        checked->awaits_sync = false;
        checked->stop_due_us = NEVER;
    }
}

void valve_checker_fed(struct valve_checker *checked)
{
    valve_checker_touched(checked, "food for its watchdog");
    if (!checked->was_commanded) {
        current_run_fail(RULE_DEVICE_WATCHES,
                         "%s: a new daemon fed its watchdog before stopping it",
                         checked->spec->name);
    }
}

void valve_checker_require_mode(struct valve_checker *checked, enum mode mode)
{
    if ((checked->spec->extra_modes & MODE_BIT(mode)) == 0) {
        current_run_fail(RULE_BAD_COMMANDS, "%s: put into mode %s, which is not among its modes",
                         checked->spec->name, mode_name(mode));
    }
}

/* ---- From the device and other stations ---- */

static void latch(struct valve_checker *checked, const char *why)
{
    checked->commands_since_fault = checked->is_latched ? checked->commands_since_fault : 0;
    checked->is_latched = checked->is_latched || checked->spec->control != SOURCE_NONE;
    valve_checker_revoke(checked, RULE_FAULTS_LATCH, why);
}

void valve_checker_feedback(struct valve_checker *checked, const struct report *report)
{
    struct permission *permission = &checked->permission;
    checked->feedback_us = current_run.now_us;
    checked->actual[0] = report->actual[0];
    checked->actual[1] = report->actual[1];
    checked->shows_fault = report->is_faulted || report->is_local;
    if (checked->shows_fault && checked->has_worked && !checked->has_twin) {
        latch(checked, "its status has shown a fault or local control");
    } else if (permission->is_confirmed && checked->traits.confirms && !report->is_enabled) {
        valve_checker_revoke(checked, RULE_NO_UNEXPECTED_START, "its confirmation was lost");
    } else if (checked->is_moving && permission->moved_us != NEVER) {
        permission->is_confirmed |= report->is_enabled || !checked->traits.confirms;
    }
}

void valve_checker_fault(struct valve_checker *checked, enum fault_kind kind,
                         int64_t stands_until_us)
{
    if (checked->has_worked || (checked->is_exchanging && kind == FAULT_PLAIN)) {
        checked->fault_until_us = stands_until_us;
        latch(checked, "it has reported a fault");
    }
}

void valve_checker_no_fault(struct valve_checker *checked)
{
    checked->fault_until_us = LONG_AGO;
}

void valve_checker_set_up_again(struct valve_checker *checked)
{
    checked->is_exchanging = false;
    checked->has_worked = false;
}

/*
 * A device that is given up gets one last command before the search. A fault that came just then
 * was heard from a lost device, and counts only if it still stands when that is set up again.
 */
void valve_checker_searched(struct valve_checker *checked)
{
    checked->is_latched = checked->is_latched && checked->commands_since_fault > 1;
    valve_checker_set_up_again(checked);
}

void valve_checker_restarted(struct valve_checker *checked)
{
    valve_checker_revoke(checked, RULE_NO_UNEXPECTED_START, "it has restarted");
    valve_checker_set_up_again(checked);
    checked->is_guarded = false;
    checked->is_latched = false;
    valve_checker_no_fault(checked);
}

/*
 * A latch belongs to a device, and another one does not inherit it. Twins both answer, and the
 * gateway may have taken either of the last two replies.
 */
void valve_checker_serial(struct valve_checker *checked, uint32_t serial)
{
    for (size_t i = 0; i < ARRAY_LENGTH(checked->serials); i++) {
        checked->is_latched &= checked->serials[i] == 0 || checked->serials[i] == serial;
    }
    checked->serials[1] = checked->serials[0];
    checked->serials[0] = serial;
}

void valve_checker_rival(struct valve_checker *checked)
{
    checked->rival_until_us = current_run.now_us + RIVAL_QUIET_US;
    valve_checker_revoke(checked, RULE_NO_UNEXPECTED_START, "another controller has commanded it");
}
