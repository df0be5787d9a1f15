/*
 * Rule 1: only the owner commands a valve. A technician may jog a valve that is off. Frames from
 * another controller trip it.
 */
#include "valve/rules/private.h"

/* Longer than the slowest cycle that another controller is likely to have. */
#define CONTEST_QUIET_US (2 * US_PER_S)

static void take_from_owner(struct valve *valve, const struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_COMMAND || request->kind == REQUEST_VALUES) {
        rules_take_command(valve, request, now_us);
    } else if (request->kind == REQUEST_REFUSED) {
        rules_refuse(valve, request, request->refusal);
    } else if (request->kind == REQUEST_KEEP_ALIVE && valve->rules->refusal == REFUSAL_NONE) {
        rules_feed_owner(valve, request->at_us);
    }
}

static bool may_jog(const struct valve *valve, const struct request *request, int64_t now_us)
{
    const struct command *command = &request->command;
    bool is_allowed =
        rules_is_zero(command) || command_check_jog(valve->spec, &valve->rules->allowance, command);
    return request->jog != 0 && rules_is_free_to_move(valve, now_us) &&
           !mode_is_stop(command->mode) && is_allowed;
}

bool rules_allow_calibration(const struct valve *valve, struct job *job)
{
    if (job->jog == 0 || job->jog != valve->rules->jog ||
        valve->rules->motion != MOTION_CONFIRMED) {
        return job_fail(job, JOB_RESERVED, "it moves the device by itself; use valvectl calibrate");
    }
    double max_bar = command_max_pressure_bar(valve->spec, &valve->rules->allowance);
    return job->pressure_bar <= max_bar ||
           job_fail(job, JOB_BAD_VALUE, "it would build up %g bar, and the limit is %g bar",
                    job->pressure_bar, max_bar);
}

static void take_from_technician(struct valve *valve, const struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_JOG_START && may_jog(valve, request, now_us)) {
        writable(valve)->jog = request->jog;
        writable(valve)->technician.command = request->command;
        rules_begin_motion(valve, now_us);
        log_info("%s: jogged through valvectl", valve->label);
    }
    if (valve->rules->jog == 0 || valve->rules->jog != request->jog) {
        return;
    }
    if (request->kind == REQUEST_JOG_END) {
        rules_stop_motion(valve, TRIP_NONE, "");
    } else {
        writable(valve)->technician.expires_us = request->at_us + ms_to_us(JOG_TIMEOUT_MS);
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
            writable(valve)->wants_reset = true;
        }
    } else if (request->kind == REQUEST_JOB) {
        jobs_enqueue(valve, image_job_slot(valve->image, request->ticket));
    } else if (request->kind == REQUEST_CLEAR_LOG && from_technician) {
        writable(valve)->log_clearing =
            valve->rules->contact == CONTACT_READY ? LOG_CLEARING : LOG_NO_ANSWER;
    } else if (from_owner) {
        take_from_owner(valve, request, now_us);
    } else if (from_technician) {
        take_from_technician(valve, request, now_us);
    }
    rules_conclude(valve, now_us);
}

void valve_contested(struct valve *valve, const char *why, int64_t now_us)
{
    if (!is_owned(valve)) {
        return;
    }
    if (valve->rules->contact == CONTACT_NONE) {
        /* No second error is needed. But it may be back before the other's next frame. */
        writable(valve)->no_start_before_us = now_us + CONTEST_QUIET_US;
        return;
    }
    rules_stop_motion(valve, TRIP_BUS_FAULT, why);
    rules_raise_own(valve, CLASS_BUS_FAULT, why, now_us);
    writable(valve)->contested_until_us = now_us + CONTEST_QUIET_US;
    rules_conclude(valve, now_us);
}
