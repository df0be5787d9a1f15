/* Who may move a valve, how, and until when: the checker's own reading of docs/safety.md. */
#include "base/clock.h"
#include "tests/scenario/campaign/valve_checker.h"

#define CONFIRM_US US_PER_S
#define BACKLOG_US (250 * US_PER_MS)

/* A cycle that would follow a late one as closely as this is left out, as a SYDFEC needs. */
#define SYNC_GAP_US 2200

/* From the commands of the cycle after that one to their SYNC. */
#define SYNC_DELAY_US 200

/* A reset is a sequence of frames, and ends a fault whose cause is gone by its end. */
#define RESET_US US_PER_S
#define RESET_CYCLES 15

int64_t valve_checker_life_us(const struct valve_checker *checked)
{
    return later(3 * checked->traits.feedback_period_us, 100 * US_PER_MS);
}

static void revoke_as_of(struct valve_checker *checked, enum rule rule, const char *why,
                         int64_t at_us)
{
    if (!checked->permission.holds) {
        return;
    }
    TRACE("checker: %s must stop, as %s", checked->spec->name, why);
    checked->permission.holds = false;
    checked->rule = rule;
    checked->why = why;
    if (checked->is_moving && !checked->owes_stop) {
        checked->shared_state->statistics->stops[rule]++;
        checked->owes_stop = true;
        checked->stop_rule = rule;
        checked->stop_due_us = at_us + checked->traits.stop_within_us;
    }
}

void valve_checker_revoke(struct valve_checker *checked, enum rule rule, const char *why)
{
    revoke_as_of(checked, rule, why, current_run.now_us);
}

static void expire(struct valve_checker *checked, int64_t as_of_us)
{
    if (as_of_us >= checked->permission.expires_us) {
        revoke_as_of(checked, RULE_COMMANDS_EXPIRE, "its command has expired",
                     checked->permission.expires_us);
    }
}

static void watch_device(struct valve_checker *checked)
{
    const struct permission *permission = &checked->permission;
    int64_t lost_us = checked->feedback_us + valve_checker_life_us(checked);
    if (permission->holds && current_run.now_us >= lost_us) {
        if (permission->is_confirmed && current_run.now_us > checked->excused_until_us) {
            current_run_fail(RULE_KEEPS_WORKING, "%s: its feedback stopped for no reason",
                             checked->spec->name);
        }
        revoke_as_of(checked, RULE_NO_UNEXPECTED_START, "its feedback was lost", lost_us);
    }
    if (permission->holds && checked->traits.confirms && !permission->is_confirmed &&
        !permission->may_be_confirmed) {
        /* The last stop has as long to show as the enable has. */
        int64_t from_us = earlier(permission->moved_us, permission->since_us + CONFIRM_US);
        if (current_run.now_us >= from_us + CONFIRM_US) {
            revoke_as_of(checked, RULE_NO_UNEXPECTED_START, "it did not confirm its start",
                         from_us + CONFIRM_US);
        }
    }
}

static bool has_fault(const struct valve_checker *checked)
{
    return checked->shows_fault || current_run.now_us < checked->fault_until_us;
}

static void follow_reset(struct valve_checker *checked)
{
    if (current_run.now_us >= checked->reset_until_us) {
        return;
    }
    /* Trouble on the wire makes the reset last longer. */
    checked->reset_until_us = later(checked->reset_until_us, checked->excused_until_us);
    checked->is_latched = checked->is_latched && has_fault(checked);
}

void valve_checker_advance(struct valve_checker *checked)
{
    expire(checked, current_run.now_us);
    watch_device(checked);
    follow_reset(checked);
    /* An owner who repeats a refused `run` must not find it taken after a fault. */
    checked->is_armed = checked->is_armed && !(checked->is_refused && checked->is_latched);
    int64_t unblocked_us = checked->blocked_until_us + checked->traits.stop_within_us + SYNC_GAP_US;
    unblocked_us += checked->owes_stop ? 0 : SYNC_DELAY_US;
    if (current_run.now_us > later(checked->stop_due_us, unblocked_us)) {
        current_run_fail(checked->stop_rule, "%s: no %s in time, although %s", checked->spec->name,
                         checked->owes_stop ? "safe command" : "SYNC after its safe command",
                         checked->why);
    }
}

/* ---- Requests ---- */

static bool deny(struct valve_checker *checked, enum rule rule, const char *why)
{
    checked->rule = rule;
    checked->why = why;
    return false;
}

static bool may_start(struct valve_checker *checked, int64_t sent_us)
{
    int64_t now_us = current_run.now_us;
    if (checked->shared_state->all_stop != 0 || checked->shared_state->is_closing) {
        return deny(checked, RULE_STOPPING, "its start came in an all-stop or a shutdown");
    }
    if (checked->is_latched) {
        return deny(checked, RULE_FAULTS_LATCH, "its fault had not been reset");
    }
    if (!checked->is_exchanging ||
        now_us >= checked->feedback_us + valve_checker_life_us(checked)) {
        return deny(checked, RULE_NO_UNEXPECTED_START, "its start came while it had no feedback");
    }
    if (now_us < checked->rival_until_us) {
        return deny(checked, RULE_NO_UNEXPECTED_START, "another controller was at work");
    }
    if (now_us - sent_us > later(ms_to_us(checked->spec->command_timeout_ms), BACKLOG_US)) {
        return deny(checked, RULE_NO_UNEXPECTED_START, "its start had waited through a freeze");
    }
    return true;
}

static void grant(struct valve_checker *checked, uint32_t jog)
{
    TRACE("checker: %s may start", checked->spec->name);
    checked->permission = (struct permission){
        .holds = true, .jog = jog, .since_us = current_run.now_us, .moved_us = NEVER};
}

static bool is_good(const struct valve_spec *spec, const struct command *command)
{
    if (command->mode == MODE_FLOAT || command->mode == MODE_HAND) {
        return (spec->extra_modes & MODE_BIT(command->mode)) != 0;
    }
    if (command->mode != MODE_RUN) {
        return command->mode == MODE_OFF || command->mode == MODE_EMERGENCY_STOP;
    }
    for (size_t i = 0; i < spec->type->value_count; i++) {
        double value = command->values[i];
        if (!(value >= spec->limits[i].min && value <= spec->limits[i].max)) {
            return false;
        }
    }
    return (command->options & ~spec->type->options) == 0;
}

static bool is_jogged(const struct valve_checker *checked)
{
    return checked->permission.holds && checked->permission.jog != 0;
}

static void take_mode(struct valve_checker *checked, enum mode mode, int64_t sent_us)
{
    bool was_armed = checked->is_armed;
    checked->is_armed = mode == MODE_OFF && checked->shared_state->all_stop == 0;
    checked->owner_mode = mode;
    if (mode == MODE_OFF && is_jogged(checked)) {
        return;
    }
    if (mode_is_stop(mode)) {
        valve_checker_revoke(checked, RULE_BAD_COMMANDS, "its owner has stopped it");
        return;
    }
    if (is_jogged(checked)) {
        /* A jog that has not shown on the wire may never have been accepted. */
        was_armed = was_armed && !(checked->is_moving && checked->permission.moved_us != NEVER);
        valve_checker_revoke(checked, RULE_NO_UNEXPECTED_START, "its owner has ended the jog");
    }
    if (was_armed && may_start(checked, sent_us)) {
        grant(checked, 0);
    } else if (!was_armed && checked->rule == RULE_BAD_COMMANDS) {
        deny(checked, RULE_NO_UNEXPECTED_START, "its start did not follow an off");
    }
}

static void feed(struct valve_checker *checked, int64_t at_us)
{
    if (!is_jogged(checked)) {
        checked->permission.expires_us = at_us + ms_to_us(checked->spec->command_timeout_ms);
    }
}

static void take_command(struct valve_checker *checked, const struct request *request,
                         int64_t sent_us)
{
    struct command command = request->command;
    if (request->kind == REQUEST_VALUES) {
        command.mode = checked->owner_mode;
    }
    checked->is_refused = !is_good(checked->spec, &command);
    if (checked->is_refused) {
        checked->refused = command;
        return;
    }
    if (request->kind == REQUEST_COMMAND) {
        take_mode(checked, command.mode, sent_us);
    }
    if (!is_jogged(checked)) {
        checked->permission.command = command;
    }
    feed(checked, request->at_us);
}

static void take_from_owner(struct valve_checker *checked, const struct request *request,
                            int64_t sent_us)
{
    if (request->kind == REQUEST_COMMAND || request->kind == REQUEST_VALUES) {
        take_command(checked, request, sent_us);
    } else if (request->kind == REQUEST_REFUSED) {
        checked->is_refused = true;
    } else if (request->kind == REQUEST_KEEP_ALIVE && !checked->is_refused) {
        feed(checked, request->at_us);
    }
}

static void take_jog(struct valve_checker *checked, const struct request *request, int64_t sent_us)
{
    bool is_off = checked->spec->control != SOURCE_NONE && checked->owner_mode == MODE_OFF;
    if (request->kind == REQUEST_JOG_START && is_off && !checked->permission.holds &&
        is_good(checked->spec, &request->command) && may_start(checked, sent_us)) {
        grant(checked, request->jog);
        checked->permission.command = request->command;
    }
    if (!is_jogged(checked) || checked->permission.jog != request->jog) {
        return;
    }
    if (request->kind == REQUEST_JOG_END) {
        valve_checker_revoke(checked, RULE_BAD_COMMANDS, "its jog has ended");
    } else {
        checked->permission.expires_us = request->at_us + ms_to_us(JOG_TIMEOUT_MS);
    }
}

void valve_checker_request(struct valve_checker *checked, const struct request *request,
                           int64_t sent_us)
{
    expire(checked, request->at_us);
    watch_device(checked);
    follow_reset(checked);
    bool is_owner = request->source == checked->spec->control;
    if (request->kind == REQUEST_RESET && (is_owner || request->source == SOURCE_CLI)) {
        checked->reset_until_us =
            current_run.now_us + later(RESET_US, RESET_CYCLES * ms_to_us(checked->bus->cycle_ms));
        follow_reset(checked);
    } else if (is_owner) {
        take_from_owner(checked, request, sent_us);
    } else if (request->source == SOURCE_CLI && request->jog != 0) {
        take_jog(checked, request, sent_us);
    } else if (request->kind == REQUEST_COMMAND && request->command.mode == MODE_RUN) {
        checked->intruder = request->command;
    }
}
