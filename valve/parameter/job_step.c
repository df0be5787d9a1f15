/* Turns a valve's presets and jobs into single reads and writes: read, compare, write, verify. */
#include "valve/parameter/private.h"

#include <stdlib.h>
#include <string.h>

struct jobs *jobs_create(int64_t *wear)
{
    struct jobs *jobs = calloc(1, sizeof *jobs);
    if (jobs != NULL) {
        jobs->wear = wear;
        jobs->budget_warning_until_us = NEVER;
    }
    return jobs;
}

static struct job *current_job(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    return jobs->is_preset ? &jobs->preset_job : &jobs->first->job;
}

/* ---- The queue ---- */

static void end_job(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    jobs->stage = STAGE_NONE;
    if (jobs->is_preset) {
        jobs->is_preset = false;
        presets_end_job(valve);
        return;
    }
    struct job_slot *slot = jobs->first;
    jobs->first = slot->next;
    handover_leave(&slot->handover, HANDOVER_DONE);
}

static bool can_queue(const struct valve *valve, struct job *job)
{
    if (bus_of(valve)->role == BUS_LISTENER) {
        return job_fail(job, JOB_UNKNOWN, ONLY_LISTENS_TEXT);
    }
    if (valve->rules->contact == CONTACT_NONE) {
        return job_fail(job, JOB_OFFLINE, "the device is offline");
    }
    if (valve->rules->is_reserved) {
        return job_fail(job, JOB_BUSY, "valvectl is using the device; try again");
    }
    return !valve->rules->is_described || valve->rules->has_parameters ||
           job_fail(job, JOB_UNKNOWN, "the device has no parameters on this bus");
}

void jobs_enqueue(struct valve *valve, struct job_slot *slot)
{
    if (!can_queue(valve, &slot->job)) {
        handover_leave(&slot->handover, HANDOVER_DONE);
        return;
    }
    struct job_slot **end = &valve->jobs->first;
    while (*end != NULL) {
        end = &(*end)->next;
    }
    slot->next = NULL;
    *end = slot;
    if (valve->listener != NULL) {
        valve->listener(valve->listener_context);
    }
}

void jobs_interrupt(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    if (jobs->stage != STAGE_NONE && !jobs->is_preset) {
        job_fail(current_job(valve), JOB_NO_ANSWER, "contact with the device was lost meanwhile%s",
                 jobs->stage >= STAGE_WRITE ? "; the write may have been made" : "");
        end_job(valve);
    }
    jobs->stage = STAGE_NONE;
    jobs->is_preset = false;
    jobs->presets = PRESETS_IN_PLACE;
    while (jobs->first != NULL) {
        job_fail(current_job(valve), JOB_OFFLINE, "the device is offline");
        end_job(valve);
    }
}

bool jobs_is_starting_calibration(const struct valve *valve)
{
    const struct jobs *jobs = valve->jobs;
    return jobs->stage == STAGE_WRITE && !jobs->is_preset && jobs->first->job.jog != 0;
}

bool valve_has_jobs(const struct valve *valve)
{
    return valve->jobs->first != NULL;
}

bool valve_is_in_job(const struct valve *valve)
{
    return valve->jobs->stage != STAGE_NONE;
}

/* ---- One job ---- */

static enum job_stage first_stage_on_object(const struct valve *valve, const struct job *job)
{
    unsigned flags = permission_flags_of(valve->spec->type->dictionary, job);
    bool can_compare = (flags & (PARAMETER_READ | PARAMETER_ACTS)) == PARAMETER_READ;
    return !job->write || can_compare ? STAGE_READ : STAGE_WRITE;
}

/* False if none can begin. */
static bool begin_job(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    jobs->is_preset = jobs->presets == PRESETS_UNDER_WAY;
    if (!jobs->is_preset && jobs->first == NULL) {
        return false;
    }
    struct job *job = current_job(valve);
    if (!jobs->is_preset && !handover_is(&jobs->first->handover, HANDOVER_ABANDONED) &&
        permission_must_await_start(valve, job)) {
        return false;
    }
    if ((jobs->is_preset && !presets_load_job(valve)) || !permission_admits(valve, job)) {
        end_job(valve);
    } else {
        jobs->stage = job->address.bank != 0 ? STAGE_READ_BANK : first_stage_on_object(valve, job);
    }
    return true;
}

static struct job_step current_step(struct valve *valve, const struct job *job)
{
    struct jobs *jobs = valve->jobs;
    const struct dictionary *dictionary = valve->spec->type->dictionary;
    if (jobs->stage == STAGE_READ_BANK || jobs->stage == STAGE_WRITE_BANK) {
        const struct parameter *row = dictionary_at(dictionary, dictionary->bank_selector);
        parameter_encode(row, job->address.bank - 1, jobs->bank);
        return (struct job_step){row->address,
                                 row,
                                 row->flags,
                                 jobs->stage == STAGE_WRITE_BANK,
                                 .size = parameter_size(row),
                                 .data = jobs->bank};
    }
    return (struct job_step){job->address,
                             dictionary_at(dictionary, job->address),
                             permission_flags_of(dictionary, job),
                             jobs->stage == STAGE_WRITE,
                             .size = job->size,
                             .data = job->data};
}

bool valve_next_job_step(struct valve *valve, struct job_step *step, int64_t now_us)
{
    struct jobs *jobs = valve->jobs;
    while (jobs->stage != STAGE_NONE || begin_job(valve)) {
        if (jobs->stage == STAGE_NONE) {
            continue;
        }
        struct job *job = current_job(valve);
        *step = current_step(valve, job);
        bool is_abandoned =
            !jobs->is_preset && handover_is(&jobs->first->handover, HANDOVER_ABANDONED);
        if (!is_abandoned && !step->write) {
            return true;
        }
        if (!is_abandoned && permission_must_wait(valve, step->flags)) {
            return false;
        }
        if (!is_abandoned && permission_allows_write(valve, step->row, step->flags, job, now_us)) {
            step->changes_set_up = (step->flags & PARAMETER_SET_UP) != 0 && !jobs->is_preset;
            step->sets_fallback = permission_sets_fallback(step->flags, job);
            if (!jobs->is_preset && jobs->stage == STAGE_WRITE) {
                presets_note_write(valve, job->address.index);
            }
            return true;
        }
        end_job(valve);
    }
    return false;
}

/* A text ends at its first zero, however much padding follows. */
static bool is_whole(const struct job_step *step, const struct job_step_result *result)
{
    bool is_text = step->row != NULL && step->row->type == DATA_TEXT;
    return result->full_size <= result->size ||
           (is_text ? memchr(result->data, '\0', result->size) != NULL
                    : step->row != NULL && result->size >= parameter_size(step->row));
}

/* Devices pad numbers to 4 bytes, and texts with spaces or zeros. */
static bool holds(const struct job_step *step, const struct job_step_result *result)
{
    if (!is_whole(step, result)) {
        return false;
    }
    bool is_text = step->row != NULL ? step->row->type == DATA_TEXT : result->size > 4;
    for (size_t i = step->size; is_text && i < result->size; i++) {
        if (result->data[i] != '\0' && result->data[i] != ' ') {
            return false;
        }
    }
    if (step->row != NULL && !is_text) {
        return parameter_decode(step->row, result->data, result->size) ==
               parameter_decode(step->row, step->data, step->size);
    }
    return result->size >= step->size && memcmp(result->data, step->data, step->size) == 0;
}

static enum job_stage succeed(struct job *job, enum job_outcome outcome)
{
    job->outcome = outcome;
    job->text[0] = '\0';
    return STAGE_NONE;
}

static enum job_stage take_reading(struct job *job, const struct job_step *step,
                                   const struct job_step_result *result)
{
    /* An unchecked read shows every byte, padding included. */
    if (job->unchecked ? result->full_size <= result->size : is_whole(step, result)) {
        job->size = result->size;
        memcpy(job->data, result->data, job->size);
        return succeed(job, JOB_DONE);
    }
    if (result->size == JOB_DATA_SIZE) {
        job_fail(job, JOB_TOO_LONG, "it is longer than %d bytes, the most that the gateway reads",
                 JOB_DATA_SIZE);
    } else {
        job_fail(job, JOB_TOO_LONG, "the device announces %zu bytes, but sends only %zu",
                 result->full_size, result->size);
    }
    return STAGE_NONE;
}

static enum job_stage after_success(struct valve *valve, struct job *job,
                                    const struct job_step_result *result)
{
    struct job_step step = current_step(valve, job);
    switch (valve->jobs->stage) {
    case STAGE_READ_BANK:
        return holds(&step, result) ? first_stage_on_object(valve, job) : STAGE_WRITE_BANK;
    case STAGE_WRITE_BANK:
        return first_stage_on_object(valve, job);
    case STAGE_READ:
        if (job->write) {
            return holds(&step, result) ? succeed(job, JOB_UNCHANGED) : STAGE_WRITE;
        }
        return take_reading(job, &step, result);
    case STAGE_WRITE:
        if (step.row != NULL && first_stage_on_object(valve, job) == STAGE_READ) {
            return STAGE_VERIFY;
        }
        return succeed(job, JOB_DONE);
    default:
        if (!holds(&step, result)) {
            job_fail(job, JOB_NOT_KEPT, "the device took the write, but reads another value");
            return STAGE_NONE;
        }
        return succeed(job, JOB_DONE);
    }
}

static enum job_stage after_failure(const struct valve *valve, struct job *job,
                                    const struct job_step_result *result)
{
    job->abort_code = result->abort_code;
    if (result->outcome == JOB_ABORTED) {
        bool may_be_write_only = job->write && job->unchecked && valve->jobs->stage == STAGE_READ;
        if (may_be_write_only) {
            return STAGE_WRITE;
        }
        job_fail(job, JOB_ABORTED, "the device refuses: %s (0x%08X)", result->text,
                 result->abort_code);
    } else if (result->outcome == JOB_NO_ANSWER) {
        job_fail(job, JOB_NO_ANSWER, "the device did not answer%s",
                 valve->jobs->stage >= STAGE_WRITE ? "; the write may have been made" : "");
    } else {
        job_fail(job, result->outcome, "%s", result->text);
    }
    return STAGE_NONE;
}

void valve_job_step_done(struct valve *valve, const struct job_step_result *result)
{
    struct job *job = current_job(valve);
    bool was_write = valve->jobs->stage == STAGE_WRITE;
    enum job_stage next = result->outcome == JOB_DONE ? after_success(valve, job, result)
                                                      : after_failure(valve, job, result);
    if (was_write && result->outcome == JOB_DONE && !valve->jobs->is_preset) {
        const struct parameter *row = dictionary_at(valve->spec->type->dictionary, job->address);
        log_info("%s: %s (0x%04X:%02X) is written through %s", valve->label,
                 row != NULL ? row->name : "an object", job->address.index, job->address.sub,
                 source_name(job->source));
    }
    valve->jobs->stage = next;
    if (next == STAGE_NONE) {
        end_job(valve);
    }
}
