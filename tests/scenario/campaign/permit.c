/* Who may move a valve, how, and until when: docs/safety.md, read by the checker for itself. */
#include "base/clock.h"
#include "tests/scenario/campaign/ward.h"

#define CONFIRM_US US_PER_S
#define BACKLOG_US (250 * US_PER_MS)

/* A cycle that would follow a late one as closely as this is left out, for a SYDFEC's sake. */
#define SYNC_GAP_US 2200

/* From the commands of the cycle after that one to their SYNC. */
#define SYNC_DELAY_US 200

/* A reset is a sequence of frames, and ends a fault whose cause is gone by its end. */
#define RESET_US US_PER_S
#define RESET_CYCLES 15

int64_t ward_life_us(const struct ward *ward)
{
    return later(3 * ward->traits.feedback_period_us, 100 * US_PER_MS);
}

static void revoke_as_of(struct ward *ward, enum rule rule, const char *why, int64_t at_us)
{
    if (!ward->permit.holds) {
        return;
    }
    TRACE("checker: %s must stop, as %s", ward->spec->name, why);
    ward->permit.holds = false;
    ward->rule = rule;
    ward->why = why;
    if (ward->is_moving && !ward->owes_stop) {
        ward->climate->tally->stops[rule]++;
        ward->owes_stop = true;
        ward->stop_rule = rule;
        ward->stop_due_us = at_us + ward->traits.stop_within_us;
    }
}

void ward_revoke(struct ward *ward, enum rule rule, const char *why)
{
    revoke_as_of(ward, rule, why, verdict.now_us);
}

static void expire(struct ward *ward, int64_t as_of_us)
{
    if (as_of_us >= ward->permit.expires_us) {
        revoke_as_of(ward, RULE_COMMANDS_EXPIRE, "its command has expired",
                     ward->permit.expires_us);
    }
}

static void watch_device(struct ward *ward)
{
    const struct permit *permit = &ward->permit;
    int64_t lost_us = ward->feedback_us + ward_life_us(ward);
    if (permit->holds && verdict.now_us >= lost_us) {
        if (permit->is_confirmed && verdict.now_us > ward->excused_until_us) {
            verdict_fail(RULE_KEEPS_WORKING, "%s: its feedback stopped for no reason",
                         ward->spec->name);
        }
        revoke_as_of(ward, RULE_NO_UNEXPECTED_START, "its feedback was lost", lost_us);
    }
    if (permit->holds && ward->traits.confirms && !permit->is_confirmed &&
        !permit->may_be_confirmed) {
        /* The last stop has as long to show as the enable has. */
        int64_t from_us = earlier(permit->moved_us, permit->since_us + CONFIRM_US);
        if (verdict.now_us >= from_us + CONFIRM_US) {
            revoke_as_of(ward, RULE_NO_UNEXPECTED_START, "it did not confirm its start",
                         from_us + CONFIRM_US);
        }
    }
}

static bool has_fault(const struct ward *ward)
{
    return ward->shows_fault || verdict.now_us < ward->fault_until_us;
}

static void follow_reset(struct ward *ward)
{
    if (verdict.now_us >= ward->reset_until_us) {
        return;
    }
    /* Trouble on the wire draws it out. */
    ward->reset_until_us = later(ward->reset_until_us, ward->excused_until_us);
    ward->is_latched = ward->is_latched && has_fault(ward);
}

void ward_advance(struct ward *ward)
{
    expire(ward, verdict.now_us);
    watch_device(ward);
    follow_reset(ward);
    /* An owner who repeats a refused `run` must not find it taken after a fault. */
    ward->is_armed = ward->is_armed && !(ward->is_refused && ward->is_latched);
    int64_t unblocked_us = ward->blocked_until_us + ward->traits.stop_within_us + SYNC_GAP_US;
    unblocked_us += ward->owes_stop ? 0 : SYNC_DELAY_US;
    if (verdict.now_us > later(ward->stop_due_us, unblocked_us)) {
        verdict_fail(ward->stop_rule, "%s: no %s in time, although %s", ward->spec->name,
                     ward->owes_stop ? "safe command" : "SYNC after its safe command", ward->why);
    }
}

/* ---- Requests ---- */

static bool deny(struct ward *ward, enum rule rule, const char *why)
{
    ward->rule = rule;
    ward->why = why;
    return false;
}

static bool may_start(struct ward *ward, int64_t sent_us)
{
    int64_t now_us = verdict.now_us;
    if (ward->climate->all_stop != 0 || ward->climate->is_closing) {
        return deny(ward, RULE_STOPPING, "its start came in an all-stop or a shutdown");
    }
    if (ward->is_latched) {
        return deny(ward, RULE_FAULTS_LATCH, "its fault had not been reset");
    }
    if (!ward->is_exchanging || now_us >= ward->feedback_us + ward_life_us(ward)) {
        return deny(ward, RULE_NO_UNEXPECTED_START, "its start came while it had no feedback");
    }
    if (now_us < ward->rival_until_us) {
        return deny(ward, RULE_NO_UNEXPECTED_START, "another controller was at work");
    }
    if (now_us - sent_us > later(ms_to_us(ward->spec->command_timeout_ms), BACKLOG_US)) {
        return deny(ward, RULE_NO_UNEXPECTED_START, "its start had waited through a freeze");
    }
    return true;
}

static void grant(struct ward *ward, uint32_t jog)
{
    TRACE("checker: %s may start", ward->spec->name);
    ward->permit =
        (struct permit){.holds = true, .jog = jog, .since_us = verdict.now_us, .moved_us = NEVER};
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

static bool is_jogged(const struct ward *ward)
{
    return ward->permit.holds && ward->permit.jog != 0;
}

static void take_mode(struct ward *ward, enum mode mode, int64_t sent_us)
{
    bool was_armed = ward->is_armed;
    ward->is_armed = mode == MODE_OFF && ward->climate->all_stop == 0;
    ward->owner_mode = mode;
    if (mode == MODE_OFF && is_jogged(ward)) {
        return;
    }
    if (mode_is_stop(mode)) {
        ward_revoke(ward, RULE_BAD_COMMANDS, "its owner has stopped it");
        return;
    }
    if (is_jogged(ward)) {
        /* One that has not shown on the wire may never have been taken. */
        was_armed = was_armed && !(ward->is_moving && ward->permit.moved_us != NEVER);
        ward_revoke(ward, RULE_NO_UNEXPECTED_START, "its owner has ended the jog");
    }
    if (was_armed && may_start(ward, sent_us)) {
        grant(ward, 0);
    } else if (!was_armed && ward->rule == RULE_BAD_COMMANDS) {
        deny(ward, RULE_NO_UNEXPECTED_START, "its start did not follow an off");
    }
}

static void feed(struct ward *ward, int64_t at_us)
{
    if (!is_jogged(ward)) {
        ward->permit.expires_us = at_us + ms_to_us(ward->spec->command_timeout_ms);
    }
}

static void take_command(struct ward *ward, const struct request *request, int64_t sent_us)
{
    struct command command = request->command;
    if (request->kind == REQUEST_VALUES) {
        command.mode = ward->owner_mode;
    }
    ward->is_refused = !is_good(ward->spec, &command);
    if (ward->is_refused) {
        ward->refused = command;
        return;
    }
    if (request->kind == REQUEST_COMMAND) {
        take_mode(ward, command.mode, sent_us);
    }
    if (!is_jogged(ward)) {
        ward->permit.command = command;
    }
    feed(ward, request->at_us);
}

static void take_from_owner(struct ward *ward, const struct request *request, int64_t sent_us)
{
    if (request->kind == REQUEST_COMMAND || request->kind == REQUEST_VALUES) {
        take_command(ward, request, sent_us);
    } else if (request->kind == REQUEST_REFUSED) {
        ward->is_refused = true;
    } else if (request->kind == REQUEST_KEEP_ALIVE && !ward->is_refused) {
        feed(ward, request->at_us);
    }
}

static void take_jog(struct ward *ward, const struct request *request, int64_t sent_us)
{
    bool is_off = ward->spec->control != WAY_NONE && ward->owner_mode == MODE_OFF;
    if (request->kind == REQUEST_JOG_START && is_off && !ward->permit.holds &&
        is_good(ward->spec, &request->command) && may_start(ward, sent_us)) {
        grant(ward, request->jog);
        ward->permit.command = request->command;
    }
    if (!is_jogged(ward) || ward->permit.jog != request->jog) {
        return;
    }
    if (request->kind == REQUEST_JOG_END) {
        ward_revoke(ward, RULE_BAD_COMMANDS, "its jog has ended");
    } else {
        ward->permit.expires_us = request->at_us + ms_to_us(JOG_TIMEOUT_MS);
    }
}

void ward_request(struct ward *ward, const struct request *request, int64_t sent_us)
{
    expire(ward, request->at_us);
    watch_device(ward);
    follow_reset(ward);
    bool is_owner = request->way == ward->spec->control;
    if (request->kind == REQUEST_RESET && (is_owner || request->way == WAY_CLI)) {
        ward->reset_until_us =
            verdict.now_us + later(RESET_US, RESET_CYCLES * ms_to_us(ward->bus->cycle_ms));
        follow_reset(ward);
    } else if (is_owner) {
        take_from_owner(ward, request, sent_us);
    } else if (request->way == WAY_CLI && request->jog != 0) {
        take_jog(ward, request, sent_us);
    } else if (request->kind == REQUEST_COMMAND && request->command.mode == MODE_RUN) {
        ward->intruder = request->command;
    }
}
