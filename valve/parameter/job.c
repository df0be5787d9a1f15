/* Hands a job to the bus thread, and collects its result. */
#include "valve/parameter/job.h"

#include "base/text.h"
#include "valve/image/handover.h"
#include "valve/image/image.h"

const char *job_outcome_name(enum job_outcome outcome)
{
    static const char *const names[] = {
        "done",      "unchanged", "busy",     "offline",   "unknown",
        "no-access", "bad-value", "reserved", "needs-off", "over-budget",
        "aborted",   "no-answer", "not-kept", "too-long",  [JOB_WRITES_OFF] = "writes-off",
        "malformed", "left-over",
    };
    return outcome <= JOB_LEFT_OVER && names[outcome] != NULL ? names[outcome] : "unknown";
}

bool job_fail(struct job *job, enum job_outcome outcome, const char *format, ...)
{
    job->outcome = outcome;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(job->text, sizeof job->text, format, arguments);
    va_end(arguments);
    return false;
}

static unsigned take_ticket(struct image *image, enum source source)
{
    for (unsigned ticket = source * JOBS_PER_SOURCE + 1; ticket <= (source + 1) * JOBS_PER_SOURCE;
         ticket++) {
        if (handover_claim(&image_job_slot(image, ticket)->handover)) {
            return ticket;
        }
    }
    return 0;
}

unsigned job_submit(struct image *image, struct job *job)
{
    unsigned ticket = take_ticket(image, job->source);
    if (ticket == 0) {
        job_fail(job, JOB_BUSY, "too many parameter requests are under way; try again");
        return 0;
    }
    struct job_slot *slot = image_job_slot(image, ticket);
    slot->job = *job;
    handover_set(&slot->handover, HANDOVER_SUBMITTED);
    /* No timeout counts from a job, so it needs no time and works in virtual time too. */
    struct request request = {REQUEST_JOB, job->source, job->valve, .ticket = ticket};
    if (!image_submit(image, &request, 1)) {
        handover_set(&slot->handover, HANDOVER_FREE);
        job_fail(job, JOB_BUSY, "the gateway's bus loop does not answer");
        return 0;
    }
    return ticket;
}

bool job_collect(struct image *image, unsigned ticket, struct job *job)
{
    struct job_slot *slot = image_job_slot(image, ticket);
    if (!handover_is(&slot->handover, HANDOVER_DONE)) {
        return false;
    }
    *job = slot->job;
    handover_set(&slot->handover, HANDOVER_FREE);
    return true;
}

void job_abandon(struct image *image, unsigned ticket)
{
    handover_leave(&image_job_slot(image, ticket)->handover, HANDOVER_ABANDONED);
}
