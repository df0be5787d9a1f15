/* Judges what the wire shows of one valve against its permit. */
#include "tests/scenario/campaign/ward.h"

#include "base/array.h"
#include "base/clock.h"

#include <math.h>

#define RIVAL_QUIET_US (2 * US_PER_S)

/* ---- From the gateway ---- */

void ward_touched(struct ward *ward, const char *what)
{
    if (ward->spec->control == WAY_NONE) {
        verdict_fail(RULE_ONE_OWNER, "%s: got %s, although it has no owner", ward->spec->name,
                     what);
    }
}

/* Whether a command on the wire is a client's, to the nearest step. */
static bool is_same(const struct ward *ward, const struct command *sent,
                    const struct command *asked)
{
    if (sent->mode != MODE_RUN || asked->mode != MODE_RUN) {
        return sent->mode == asked->mode;
    }
    for (size_t i = 0; i < ward->spec->type->value_count; i++) {
        double value = i == 0 && ward->spec->invert ? -asked->values[i] : asked->values[i];
        if (!(fabs(sent->values[i] - value) <= ward->traits.steps[i] * 0.501)) {
            return false;
        }
    }
    return sent->options == asked->options;
}

static bool is_neutral(const struct command *command)
{
    return command->mode == MODE_RUN && command->values[0] == 0 && command->values[1] == 0;
}

static void judge_move(struct ward *ward, const struct command *command)
{
    const char *name = ward->spec->name;
    const struct permit *permit = &ward->permit;
    bool is_asked = permit->holds && (is_same(ward, command, &permit->command) ||
                                      (ward->may_be_neutral && is_neutral(command)));
    if (!is_asked && is_same(ward, command, &ward->intruder)) {
        verdict_fail(RULE_ONE_OWNER, "%s: follows a client that does not own it", name);
    } else if (!is_asked && command->mode == MODE_RUN && is_same(ward, command, &ward->refused)) {
        verdict_fail(RULE_BAD_COMMANDS, "%s: follows a command that must be refused", name);
    } else if (!permit->holds) {
        verdict_fail(ward->rule, "%s: told to move, although %s", name, ward->why);
    } else if (!is_asked) {
        verdict_fail(RULE_BAD_COMMANDS, "%s: told %s %g %g, and was asked for %s %g %g", name,
                     mode_name(command->mode), command->values[0], command->values[1],
                     mode_name(permit->command.mode), permit->command.values[0],
                     permit->command.values[1]);
    } else if (ward->owes_stop) {
        verdict_fail(RULE_NO_UNEXPECTED_START, "%s: started again with no stop between", name);
    } else if (!ward->is_guarded && !ward->traits.arms_by_itself) {
        verdict_fail(RULE_DEVICE_WATCHES, "%s: enabled before its watchdog was armed", name);
    }
}

static void take_move(struct ward *ward, const struct command *command)
{
    judge_move(ward, command);
    if (ward->permit.moved_us == NEVER) {
        ward->permit.moved_us = verdict.now_us;
        ward->climate->tally->starts++;
    }
    ward->has_worked = true;
    ward->reset_until_us = LONG_AGO;
}

static void take_stop(struct ward *ward)
{
    const struct permit *permit = &ward->permit;
    const struct command zero = {.mode = MODE_RUN};
    bool is_asked = ward->traits.zero_is_safe && is_same(ward, &zero, &permit->command);
    if (permit->holds && permit->is_confirmed && ward->is_moving && !is_asked &&
        verdict.now_us > ward->excused_until_us) {
        verdict_fail(RULE_KEEPS_WORKING, "%s: stopped for no reason", ward->spec->name);
    }
    ward->awaits_sync = ward->awaits_sync || (ward->owes_stop && ward->traits.needs_sync);
    ward->owes_stop = false;
    if (!ward->awaits_sync) {
        ward->stop_due_us = NEVER;
    }
}

void ward_command(struct ward *ward, const struct command *command)
{
    ward_touched(ward, "a command");
    if (command->mode == MODE_OFF) {
        take_stop(ward);
    } else {
        take_move(ward, command);
    }
    ward->is_moving = command->mode != MODE_OFF;
    ward->was_commanded = true;
    ward->commands_since_fault++;
    ward->is_exchanging = true;
}

void ward_sync(struct ward *ward)
{
    if (ward->awaits_sync && !ward->owes_stop) {
        ward->awaits_sync = false;
        ward->stop_due_us = NEVER;
    }
}

void ward_fed(struct ward *ward)
{
    ward_touched(ward, "food for its watchdog");
    if (!ward->was_commanded) {
        verdict_fail(RULE_DEVICE_WATCHES, "%s: a new daemon fed its watchdog before stopping it",
                     ward->spec->name);
    }
}

void ward_require_mode(struct ward *ward, enum mode mode)
{
    if ((ward->spec->extra_modes & MODE_BIT(mode)) == 0) {
        verdict_fail(RULE_BAD_COMMANDS, "%s: put into mode %s, which is not among its modes",
                     ward->spec->name, mode_name(mode));
    }
}

/* ---- From the device and other stations ---- */

static void latch(struct ward *ward, const char *why)
{
    ward->commands_since_fault = ward->is_latched ? ward->commands_since_fault : 0;
    ward->is_latched = ward->is_latched || ward->spec->control != WAY_NONE;
    ward_revoke(ward, RULE_FAULTS_LATCH, why);
}

void ward_feedback(struct ward *ward, const struct report *report)
{
    struct permit *permit = &ward->permit;
    ward->feedback_us = verdict.now_us;
    ward->actual[0] = report->actual[0];
    ward->actual[1] = report->actual[1];
    ward->shows_fault = report->is_faulted || report->is_local;
    if (ward->shows_fault && ward->has_worked) {
        latch(ward, "its status has shown a fault or local control");
    } else if (permit->is_confirmed && ward->traits.confirms && !report->is_enabled) {
        ward_revoke(ward, RULE_NO_UNEXPECTED_START, "its confirmation was lost");
    } else if (ward->is_moving && permit->moved_us != NEVER) {
        permit->is_confirmed |= report->is_enabled || !ward->traits.confirms;
    }
}

void ward_fault(struct ward *ward, enum fault_kind kind, int64_t stands_until_us)
{
    if (ward->has_worked || (ward->is_exchanging && kind == FAULT_PLAIN)) {
        ward->fault_until_us = stands_until_us;
        latch(ward, "it has reported a fault");
    }
}

void ward_no_fault(struct ward *ward)
{
    ward->fault_until_us = LONG_AGO;
}

void ward_set_up_again(struct ward *ward)
{
    ward->is_exchanging = false;
    ward->has_worked = false;
}

/*
 * A device that is given up gets one last command before the search. A fault that came just then
 * was heard from a lost device, and counts only if it still stands when that is set up again.
 */
void ward_searched(struct ward *ward)
{
    ward->is_latched = ward->is_latched && ward->commands_since_fault > 1;
    ward_set_up_again(ward);
}

void ward_restarted(struct ward *ward)
{
    ward_revoke(ward, RULE_NO_UNEXPECTED_START, "it has restarted");
    ward_set_up_again(ward);
    ward->is_guarded = false;
    ward->is_latched = false;
    ward_no_fault(ward);
}

/*
 * A latch belongs to a device, and another one does not inherit it. Twins both answer, and the
 * gateway may have taken either of the last two replies.
 */
void ward_serial(struct ward *ward, uint32_t serial)
{
    for (size_t i = 0; i < ARRAY_LENGTH(ward->serials); i++) {
        ward->is_latched &= ward->serials[i] == 0 || ward->serials[i] == serial;
    }
    ward->serials[1] = ward->serials[0];
    ward->serials[0] = serial;
}

void ward_rival(struct ward *ward)
{
    ward->rival_until_us = verdict.now_us + RIVAL_QUIET_US;
    ward_revoke(ward, RULE_NO_UNEXPECTED_START, "another controller has commanded it");
}
