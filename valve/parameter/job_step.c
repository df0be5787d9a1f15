/* Turns a valve's presets and jobs into single reads and writes: read, compare, write, verify. */
#include "valve/parameter/job_step.h"

#include "base/log.h"
#include "base/text.h"
#include "valve/model.h"

#include <string.h>

static struct job *current_job(struct valve *valve)
{
    struct errands *errands = &valve->errands;
    return errands->is_preset ? &errands->preset_job : &errands->first->job;
}

static const struct dictionary *dictionary_of(const struct valve *valve)
{
    return valve->spec->type->dictionary;
}

/* ---- The queue ---- */

static void end_job(struct valve *valve)
{
    struct errands *errands = &valve->errands;
    errands->step = ERRAND_NONE;
    if (errands->is_preset) {
        errands->is_preset = false;
        presets_end_job(valve);
        return;
    }
    struct job_slot *slot = errands->first;
    errands->first = slot->next;
    handover_leave(&slot->handover, HANDOVER_DONE);
}

void access_enqueue(struct valve *valve, struct job_slot *slot)
{
    if (image_plant(valve->around->image)->buses[valve->spec->bus].role == BUS_LISTENER) {
        job_fail(&slot->job, JOB_UNKNOWN, ONLY_LISTENS_TEXT);
        handover_leave(&slot->handover, HANDOVER_DONE);
        return;
    }
    if (valve->contact == CONTACT_NONE) {
        job_fail(&slot->job, JOB_OFFLINE, "the device is offline");
        handover_leave(&slot->handover, HANDOVER_DONE);
        return;
    }
    if (valve->is_reserved) {
        job_fail(&slot->job, JOB_BUSY, "valvectl is using the device; try again");
        handover_leave(&slot->handover, HANDOVER_DONE);
        return;
    }
    if (valve->is_described && !valve->has_parameters) {
        job_fail(&slot->job, JOB_UNKNOWN, "the device has no parameters on this bus");
        handover_leave(&slot->handover, HANDOVER_DONE);
        return;
    }
    struct job_slot **end = &valve->errands.first;
    while (*end != NULL) {
        end = &(*end)->next;
    }
    slot->next = NULL;
    *end = slot;
    if (valve->listener != NULL) {
        valve->listener(valve->listener_context);
    }
}

void access_interrupt(struct valve *valve)
{
    struct errands *errands = &valve->errands;
    if (errands->step != ERRAND_NONE && !errands->is_preset) {
        job_fail(current_job(valve), JOB_NO_ANSWER, "contact with the device was lost meanwhile%s",
                 errands->step >= ERRAND_WRITE ? "; the write may have been made" : "");
        end_job(valve);
    }
    errands->step = ERRAND_NONE;
    errands->is_preset = false;
    errands->presets = PRESETS_IN_PLACE;
    while (errands->first != NULL) {
        job_fail(current_job(valve), JOB_OFFLINE, "the device is offline");
        end_job(valve);
    }
}

bool access_is_starting(const struct valve *valve)
{
    const struct errands *errands = &valve->errands;
    return errands->step == ERRAND_WRITE && !errands->is_preset && errands->first->job.jog != 0;
}

bool valve_has_jobs(const struct valve *valve)
{
    return valve->errands.first != NULL;
}

bool valve_is_in_job(const struct valve *valve)
{
    return valve->errands.step != ERRAND_NONE;
}

/* ---- One job ---- */

static enum errand_step first_step_on_object(const struct valve *valve, const struct job *job)
{
    unsigned flags = permission_flags_of(dictionary_of(valve), job);
    bool can_compare = (flags & (PARAMETER_READ | PARAMETER_ACTS)) == PARAMETER_READ;
    return !job->write || can_compare ? ERRAND_READ : ERRAND_WRITE;
}

/* False if none can begin. */
static bool begin_job(struct valve *valve)
{
    struct errands *errands = &valve->errands;
    errands->is_preset = errands->presets == PRESETS_UNDER_WAY;
    if (!errands->is_preset && errands->first == NULL) {
        return false;
    }
    struct job *job = current_job(valve);
    if (!errands->is_preset && !handover_is(&errands->first->handover, HANDOVER_ABANDONED) &&
        permission_must_await_start(valve, job)) {
        return false;
    }
    if ((errands->is_preset && !presets_load_job(valve)) || !permission_admits(valve, job)) {
        end_job(valve);
    } else {
        errands->step =
            job->address.bank != 0 ? ERRAND_READ_BANK : first_step_on_object(valve, job);
    }
    return true;
}

static struct job_step access_for(struct valve *valve, const struct job *job)
{
    struct errands *errands = &valve->errands;
    const struct dictionary *dictionary = dictionary_of(valve);
    if (errands->step == ERRAND_READ_BANK || errands->step == ERRAND_WRITE_BANK) {
        const struct parameter *row = dictionary_at(dictionary, dictionary->bank_selector);
        parameter_encode(row, job->address.bank - 1, errands->bank);
        return (struct job_step){row->address,
                                 row,
                                 row->flags,
                                 errands->step == ERRAND_WRITE_BANK,
                                 .size = parameter_size(row),
                                 .data = errands->bank};
    }
    return (struct job_step){job->address,
                             dictionary_at(dictionary, job->address),
                             permission_flags_of(dictionary, job),
                             errands->step == ERRAND_WRITE,
                             .size = job->size,
                             .data = job->data};
}

bool valve_next_job_step(struct valve *valve, struct job_step *step, int64_t now_us)
{
    struct errands *errands = &valve->errands;
    while (errands->step != ERRAND_NONE || begin_job(valve)) {
        if (errands->step == ERRAND_NONE) {
            continue;
        }
        struct job *job = current_job(valve);
        *step = access_for(valve, job);
        bool is_abandoned =
            !errands->is_preset && handover_is(&errands->first->handover, HANDOVER_ABANDONED);
        if (!is_abandoned && !step->write) {
            return true;
        }
        if (!is_abandoned && permission_must_wait(valve, step->flags)) {
            return false;
        }
        if (!is_abandoned && permission_allows_write(valve, step->row, step->flags, job, now_us)) {
            step->changes_set_up = (step->flags & PARAMETER_SET_UP) != 0 && !errands->is_preset;
            step->sets_fallback = permission_sets_fallback(step->flags, job);
            if (!errands->is_preset && errands->step == ERRAND_WRITE) {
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

static enum errand_step succeed(struct job *job, enum job_outcome outcome)
{
    job->outcome = outcome;
    job->text[0] = '\0';
    return ERRAND_NONE;
}

static enum errand_step take_reading(struct job *job, const struct job_step *step,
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
    return ERRAND_NONE;
}

static enum errand_step after_success(struct valve *valve, struct job *job,
                                      const struct job_step_result *result)
{
    struct job_step step = access_for(valve, job);
    switch (valve->errands.step) {
    case ERRAND_READ_BANK:
        return holds(&step, result) ? first_step_on_object(valve, job) : ERRAND_WRITE_BANK;
    case ERRAND_WRITE_BANK:
        return first_step_on_object(valve, job);
    case ERRAND_READ:
        if (job->write) {
            return holds(&step, result) ? succeed(job, JOB_UNCHANGED) : ERRAND_WRITE;
        }
        return take_reading(job, &step, result);
    case ERRAND_WRITE:
        if (step.row != NULL && first_step_on_object(valve, job) == ERRAND_READ) {
            return ERRAND_VERIFY;
        }
        return succeed(job, JOB_DONE);
    default:
        if (!holds(&step, result)) {
            job_fail(job, JOB_NOT_KEPT, "the device took the write, but reads another value");
            return ERRAND_NONE;
        }
        return succeed(job, JOB_DONE);
    }
}

static enum errand_step after_failure(const struct valve *valve, struct job *job,
                                      const struct job_step_result *result)
{
    job->abort_code = result->abort_code;
    if (result->outcome == JOB_ABORTED) {
        bool may_be_write_only = job->write && job->unchecked && valve->errands.step == ERRAND_READ;
        if (may_be_write_only) {
            return ERRAND_WRITE;
        }
        job_fail(job, JOB_ABORTED, "the device refuses: %s (0x%08X)", result->text,
                 result->abort_code);
    } else if (result->outcome == JOB_NO_ANSWER) {
        job_fail(job, JOB_NO_ANSWER, "the device did not answer%s",
                 valve->errands.step >= ERRAND_WRITE ? "; the write may have been made" : "");
    } else {
        job_fail(job, result->outcome, "%s", result->text);
    }
    return ERRAND_NONE;
}

void valve_job_step_done(struct valve *valve, const struct job_step_result *result)
{
    struct job *job = current_job(valve);
    bool was_write = valve->errands.step == ERRAND_WRITE;
    enum errand_step next = result->outcome == JOB_DONE ? after_success(valve, job, result)
                                                        : after_failure(valve, job, result);
    if (was_write && result->outcome == JOB_DONE && !valve->errands.is_preset) {
        const struct parameter *row = dictionary_at(dictionary_of(valve), job->address);
        log_info("%s: %s (0x%04X:%02X) is written through %s", valve->label,
                 row != NULL ? row->name : "an object", job->address.index, job->address.sub,
                 source_name(job->source));
    }
    valve->errands.step = next;
    if (next == ERRAND_NONE) {
        end_job(valve);
    }
}
