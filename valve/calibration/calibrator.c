/* Runs a calibration, stage by stage. */
#include "valve/calibration/calibrator.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/parameter/job.h"

#include <math.h>
#include <stdlib.h>

/* The time for the rules to grant the jog, and for the device to show that it has begun. */
#define START_TIMEOUT_US (2 * US_PER_S)

/* A device is stopped after this many times its usual duration, plus a fixed time. */
#define OVERTIME_FACTOR 2
#define OVERTIME_US (10 * US_PER_S)

enum stage {
    STAGE_ASKING_FOR_JOG,
    STAGE_AWAITING_JOG,
    STAGE_READING_PRESSURES,
    STAGE_WRITING,
    STAGE_WATCHING,
    STAGE_READING_RESULTS,
};

struct calibrator {
    struct image *image;
    size_t valve;
    struct calibration_plan plan;
    uint32_t jog;
    bool is_jogging;
    bool has_seen_jog;
    bool has_seen_running;
    enum stage stage;
    size_t item; /* of the stage's list */
    int64_t stage_began_us;
    int64_t now_us;
    unsigned ticket;
    const struct parameter *row; /* of the job under way */
    struct calibration_progress progress;
};

struct calibrator *calibrator_create(struct image *image, size_t valve,
                                     const struct calibration_plan *plan, uint32_t jog)
{
    struct calibrator *run = calloc(1, sizeof *run);
    if (run != NULL) {
        bool needs_jog = jog != 0 && plan->calibration->status != NULL;
        *run = (struct calibrator){image, valve, *plan, .jog = jog};
        run->stage = needs_jog ? STAGE_ASKING_FOR_JOG : STAGE_READING_PRESSURES;
        run->progress.pressure_bar = plan->pressure_bar;
    }
    return run;
}

const struct calibration_plan *calibrator_plan(const struct calibrator *calibrator)
{
    return &calibrator->plan;
}

/* If the queue is full the request is lost, and the jog then expires. */
static void ask(const struct calibrator *run, enum request_kind kind)
{
    struct request request = {kind,        SOURCE_CLI,         run->valve,
                              run->now_us, {.mode = MODE_RUN}, .jog = run->jog};
    image_submit(run->image, &request, 1);
}

static void let_go(struct calibrator *run)
{
    if (run->ticket != 0) {
        job_abandon(run->image, run->ticket);
        run->ticket = 0;
    }
    if (run->is_jogging) {
        ask(run, REQUEST_JOG_END);
        run->is_jogging = false;
    }
}

void calibrator_destroy(struct calibrator *calibrator)
{
    if (calibrator != NULL) {
        let_go(calibrator);
        free(calibrator);
    }
}

static void finish(struct calibrator *run, enum calibration_outcome outcome)
{
    let_go(run);
    run->progress.outcome = outcome;
    if (run->jog != 0) {
        log_info("%s: the %s calibration has %s", image_plant(run->image)->valves[run->valve].name,
                 run->plan.calibration->name,
                 outcome == CALIBRATION_SUCCEEDED ? "succeeded" : "not succeeded");
    }
}

__attribute__((format(printf, 2, 3))) static void fail(struct calibrator *run, const char *format,
                                                       ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(run->progress.text, sizeof run->progress.text, format, arguments);
    va_end(arguments);
    finish(run, CALIBRATION_FAILED);
}

static void enter(struct calibrator *run, enum stage stage)
{
    run->stage = stage;
    run->item = 0;
    run->stage_began_us = run->now_us;
}

/* ---- What the jobs bring ---- */

/* The manual's tables list single values. A device may well set several bits at once. */
static void fail_for_status(struct calibrator *run, int64_t status)
{
    const struct calibration *calibration = run->plan.calibration;
    const char *words = "it gives a status that its manual does not list";
    bool has_failed_itself = false;
    for (const struct choice *at = calibration->failures; at->name != NULL; at++) {
        if ((status & at->number) != 0) {
            words = at->name;
            has_failed_itself = at->number >= CALIBRATION_FIRST_ERROR;
        }
    }
    fail(run, "%s (status 0x%04X)%s%s", words, (unsigned)status, has_failed_itself ? "; " : "",
         has_failed_itself ? calibration->after_failure : "");
}

static void take_status(struct calibrator *run, int64_t status)
{
    int64_t elapsed_us = run->now_us - run->stage_began_us;
    int64_t usual_us = (int64_t)run->plan.calibration->seconds * US_PER_S;
    if (status == CALIBRATION_STATUS_RUNNING) {
        run->has_seen_running = true;
        if (elapsed_us > OVERTIME_FACTOR * usual_us + OVERTIME_US) {
            fail(run, "it was still at it after %.0f s, and has been stopped",
                 run->progress.seconds);
        }
    } else if (status != CALIBRATION_STATUS_DONE) {
        fail_for_status(run, status);
    } else if (run->has_seen_running || elapsed_us >= usual_us) {
        let_go(run);
        enter(run, STAGE_READING_RESULTS);
    } else if (elapsed_us >= START_TIMEOUT_US) {
        /* It never showed that it was running, so this `done` is from an earlier calibration. */
        fail(run, "the device took the start, but did not begin");
    }
}

static void take_job(struct calibrator *run, const struct job *job)
{
    struct calibration_progress *progress = &run->progress;
    if (!job_has_succeeded(job)) {
        bool is_halfway = run->stage == STAGE_WRITING && run->item > 0;
        fail(run, "%s: %s%s", run->row->name, job->text,
             is_halfway ? "; what comes before it has been set" : "");
        return;
    }
    int64_t number = parameter_decode(run->row, job->data, job->size);
    run->item++;
    if (run->stage == STAGE_READING_PRESSURES) {
        progress->pressure_bar = fmax(progress->pressure_bar, (double)number);
    } else if (run->stage == STAGE_WATCHING) {
        take_status(run, number);
    } else if (run->stage == STAGE_READING_RESULTS) {
        progress->results[progress->result_count++] = (struct calibration_write){run->row, number};
    }
}

/* ---- The next step ---- */

static void submit(struct calibrator *run, const struct parameter *row, const int64_t *number)
{
    struct job job = {SOURCE_CLI, run->valve, row->address, .write = number != NULL};
    if (number != NULL) {
        job.jog = run->is_jogging ? run->jog : 0;
        job.pressure_bar = run->progress.pressure_bar;
        job.size = parameter_size(row);
        parameter_encode(row, *number, job.data);
    }
    run->row = row;
    run->ticket = job_submit(run->image, &job);
    if (run->ticket == 0) {
        take_job(run, &job);
    }
}

/* False at the end of the list. */
static bool read_next(struct calibrator *run, const char *const names[CALIBRATION_MAX_ROWS])
{
    const struct parameter *row =
        run->item < CALIBRATION_MAX_ROWS ? calibration_row(&run->plan, names[run->item]) : NULL;
    if (row != NULL) {
        submit(run, row, NULL);
    }
    return row != NULL;
}

/* The rules check this again, when the start is written. */
static void judge_pressure(struct calibrator *run, const struct valve_status *status)
{
    const struct valve_spec *spec = &image_plant(run->image)->valves[run->valve];
    double max_bar = command_max_pressure_bar(spec, &status->allowance);
    bool is_allowed = run->progress.pressure_bar <= max_bar;
    if (!is_allowed) {
        fail(run, "it would build up %g bar, and the limit is %g bar", run->progress.pressure_bar,
             max_bar);
    } else if (run->jog == 0) {
        finish(run, CALIBRATION_SUCCEEDED);
    } else {
        enter(run, STAGE_WRITING);
    }
}

static void step(struct calibrator *run, const struct valve_status *status)
{
    const struct calibration_plan *plan = &run->plan;
    const struct calibration *calibration = plan->calibration;
    switch (run->stage) {
    case STAGE_ASKING_FOR_JOG:
        ask(run, REQUEST_JOG_START);
        run->is_jogging = true;
        enter(run, STAGE_AWAITING_JOG);
        break;
    case STAGE_AWAITING_JOG:
        if (status->jog == run->jog && status->is_confirmed) {
            enter(run, STAGE_READING_PRESSURES);
        }
        break;
    case STAGE_READING_PRESSURES:
        if (!read_next(run, calibration->pressures)) {
            judge_pressure(run, status);
        }
        break;
    case STAGE_WRITING:
        if (run->item < plan->write_count) {
            submit(run, plan->writes[run->item].row, &plan->writes[run->item].number);
        } else {
            enter(run, calibration->status != NULL ? STAGE_WATCHING : STAGE_READING_RESULTS);
        }
        break;
    case STAGE_WATCHING:
        submit(run, calibration_row(plan, calibration->status), NULL);
        break;
    case STAGE_READING_RESULTS:
        if (!read_next(run, calibration->results)) {
            finish(run, CALIBRATION_SUCCEEDED);
        }
        break;
    }
}

static void mind_jog(struct calibrator *run, const struct valve_status *status)
{
    if (status->jog == run->jog) {
        run->has_seen_jog = true;
        ask(run, REQUEST_JOG_FEED);
    } else if (run->has_seen_jog) {
        finish(run, CALIBRATION_JOG_ENDED);
    } else if (run->now_us - run->stage_began_us >= START_TIMEOUT_US) {
        finish(run, CALIBRATION_NO_JOG);
    }
}

static bool is_under_way(const struct calibrator *run)
{
    return run->progress.outcome == CALIBRATION_UNDER_WAY;
}

const struct calibration_progress *calibrator_advance(struct calibrator *calibrator, int64_t now_us)
{
    struct calibrator *run = calibrator;
    struct valve_status status;
    struct job job;
    run->now_us = now_us;
    image_read_valve(run->image, run->valve, now_us, &status);
    if (run->is_jogging) {
        mind_jog(run, &status);
    }
    if (is_under_way(run) && run->stage == STAGE_WATCHING) {
        run->progress.seconds = (double)(now_us - run->stage_began_us) / US_PER_S;
    }
    if (run->ticket != 0 && job_collect(run->image, run->ticket, &job)) {
        run->ticket = 0;
        take_job(run, &job);
    }
    while (is_under_way(run) && run->ticket == 0) {
        step(run, &status);
        if (run->stage == STAGE_AWAITING_JOG) {
            break;
        }
    }
    return &run->progress;
}
