/* Rules 1 and 5: what the owner and a technician ask for. */
#include "valve/rules/rules.h"

#include "base/clock.h"
#include "base/log.h"

#include <math.h>
#include <string.h>

/* Longer than the slowest cycle that another controller is likely to have. */
#define CONTEST_QUIET_US (2 * US_PER_S)

static bool is_refused_again(const struct valve *valve, const struct request *request,
                             enum refusal refusal)
{
    const struct request *last = &valve->refused;
    return valve->refusal == refusal && command_is_same(&last->command, &request->command) &&
           last->culprit.kind == request->culprit.kind &&
           last->culprit.part == request->culprit.part &&
           last->culprit.number == request->culprit.number;
}

/* A bridge may go on refusing for a value that it no longer shows. The exact words then stay. */
static void note_flaw(struct valve *valve, const struct request *request, enum refusal refusal)
{
    char text[REFUSAL_TEXT_SIZE];
    bool is_exact = rules_explain_refusal(valve, request, refusal, text);
    if (is_exact || refusal != valve->refusal || refusal == REFUSAL_REST_OF_REQUEST) {
        memcpy(valve->refusal_text, text, sizeof text);
    }
    valve->refused = *request;
}

static void refuse(struct valve *valve, const struct request *request, enum refusal refusal)
{
    if (!is_refused_again(valve, request, refusal)) {
        note_flaw(valve, request, refusal);
    }
    if (valve->refusal == REFUSAL_NONE) {
        log_warning("%s: refused a command from %s (%s) %s", valve->label,
                    source_name(valve->spec->control), refusal_name(refusal), valve->refusal_text);
        valve->descriptions_at_refusal = valve->around->descriptions;
    }
    valve->refusal = refusal;
}

static void take_off(struct valve *valve, bool arms, int64_t now_us)
{
    if (valve->jog == 0) {
        valve->motion = MOTION_HELD;
        valve->membership.stopped_by = NULL;
    }
    valve->armed = arms && valve->around->all_stop == 0;
    rules_clear_trip_errors(valve, now_us);
}

static void take_emergency_stop(struct valve *valve, enum mode before, int64_t now_us)
{
    if (before == MODE_EMERGENCY_STOP) {
        return;
    }
    rules_stop_motion(valve, TRIP_STOPPED, EMERGENCY_STOP_TEXT);
    if (before == MODE_OFF || valve->trip == TRIP_NEEDS_OFF) {
        rules_set_trip(valve, TRIP_STOPPED, EMERGENCY_STOP_TEXT);
    }
    valve->emergency_stop_due = true;
    rules_raise_own(valve, CLASS_STOPPED, EMERGENCY_STOP_TEXT, now_us);
}

static void take_move(struct valve *valve, bool may_start, enum mode before, int64_t now_us)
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
    if (valve->around->all_stop != 0) {
        rules_set_trip(valve, TRIP_STOPPED, "It was asked to start under all-stop");
    } else if (is_contested(valve) || valve->unfit_class == CLASS_BUS_FAULT) {
        const struct error *cause = errors_find_own(valve, CLASS_BUS_FAULT);
        rules_set_trip(valve, TRIP_BUS_FAULT, cause != NULL ? cause->text : "");
    } else if (valve->trip == TRIP_NONE) {
        rules_set_trip(valve, TRIP_NEEDS_OFF, "");
    }
}

void valve_contested(struct valve *valve, const char *why, int64_t now_us)
{
    if (!is_owned(valve)) {
        return;
    }
    if (valve->contact == CONTACT_NONE) {
        /* It needs no second error, but may be back before the other's next frame. */
        valve->no_start_before_us = now_us + CONTEST_QUIET_US;
        return;
    }
    rules_stop_motion(valve, TRIP_BUS_FAULT, why);
    rules_raise_own(valve, CLASS_BUS_FAULT, why, now_us);
    valve->contested_until_us = now_us + CONTEST_QUIET_US;
    rules_conclude(valve, now_us);
}

static void take_command(struct valve *valve, const struct request *request, int64_t now_us)
{
    enum mode before = valve->owner.command.mode;
    struct command command = request->command;
    if (request->kind == REQUEST_VALUES) {
        command.mode = before;
    }
    enum refusal refusal = command_check(valve->spec, &valve->allowance, &command);
    if (refusal != REFUSAL_NONE) {
        refuse(valve, &(struct request){.command = command}, refusal);
        return;
    }
    bool may_start = valve->armed && rules_is_free_to_move(valve, now_us);
    /* A trigger counts only while it runs, and is never kept for a later start. */
    valve->changeover.is_wanted |= request->triggers && rules_state(valve) == STATE_RUNNING;
    valve->owner.command = command;
    valve->refusal = REFUSAL_NONE;
    rules_feed_owner(valve, request->at_us);
    if (request->kind == REQUEST_VALUES) {
        return;
    }

    bool arms = valve->armed || !request->is_late;
    valve->commanded = true;
    valve->armed = false;
    if (command.mode == MODE_OFF) {
        take_off(valve, arms, now_us);
    } else if (command.mode == MODE_EMERGENCY_STOP) {
        take_emergency_stop(valve, before, now_us);
    } else {
        take_move(valve, may_start, before, now_us);
    }
}

static void take_from_owner(struct valve *valve, const struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_COMMAND || request->kind == REQUEST_VALUES) {
        take_command(valve, request, now_us);
    } else if (request->kind == REQUEST_REFUSED) {
        refuse(valve, request, request->refusal);
    } else if (request->kind == REQUEST_KEEP_ALIVE && valve->refusal == REFUSAL_NONE) {
        rules_feed_owner(valve, request->at_us);
    }
}

static bool may_jog(const struct valve *valve, const struct request *request, int64_t now_us)
{
    const struct command *command = &request->command;
    bool is_allowed =
        rules_is_zero(command) || command_check_jog(valve->spec, &valve->allowance, command);
    return request->jog != 0 && rules_is_free_to_move(valve, now_us) &&
           !mode_is_stop(command->mode) && is_allowed;
}

bool rules_allow_calibration(const struct valve *valve, struct job *job)
{
    if (job->jog == 0 || job->jog != valve->jog || valve->motion != MOTION_CONFIRMED) {
        return job_fail(job, JOB_RESERVED, "it moves the device by itself; use valvectl calibrate");
    }
    double max_bar = command_max_pressure_bar(valve->spec, &valve->allowance);
    return job->pressure_bar <= max_bar ||
           job_fail(job, JOB_BAD_VALUE, "it would build up %g bar, and the limit is %g bar",
                    job->pressure_bar, max_bar);
}

static void take_from_technician(struct valve *valve, const struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_JOG_START && may_jog(valve, request, now_us)) {
        valve->jog = request->jog;
        valve->technician.command = request->command;
        rules_begin_motion(valve, now_us);
        log_info("%s: jogged through valvectl", valve->label);
    }
    if (valve->jog == 0 || valve->jog != request->jog) {
        return;
    }
    if (request->kind == REQUEST_JOG_END) {
        rules_stop_motion(valve, TRIP_NONE, "");
    } else {
        valve->technician.expires_us = request->at_us + ms_to_us(JOG_TIMEOUT_MS);
    }
}

void rules_apply(struct valve *valve, const struct request *request, int64_t now_us)
{
    /* A command that comes too late must not revive the one before it. */
    rules_expire_command(valve, request->at_us, now_us);
    rules_enforce(valve, now_us);

    bool from_owner = is_owned(valve) && request->source == valve->spec->control;
    bool from_technician = request->source == SOURCE_CLI;
    if (request->kind == REQUEST_RESET) {
        if ((from_owner || from_technician) && rules_state(valve) == STATE_FAULT) {
            valve->wants_reset = true;
        }
    } else if (request->kind == REQUEST_JOB) {
        access_enqueue(valve, image_job_slot(valve->around->image, request->ticket));
    } else if (request->kind == REQUEST_CLEAR_LOG && from_technician) {
        valve->log_clearing = valve->contact == CONTACT_READY ? LOG_CLEARING : LOG_NO_ANSWER;
    } else if (from_owner) {
        take_from_owner(valve, request, now_us);
    } else if (from_technician) {
        take_from_technician(valve, request, now_us);
    }
    rules_conclude(valve, now_us);
}
