#include "valve/parameter/job.h"

#include "base/text.h"
#include "valve/image/image.h"
#include "valve/image/job_board.h"

const char *job_outcome_name(enum job_outcome outcome)
{
    static const char *const names[JOB_OUTCOME_COUNT] = {
        "done",     "unchanged", "busy",        "offline", "unknown",   "no-access", "bad-value",
        "reserved", "needs-off", "over-budget", "aborted", "no-answer", "not-kept",  "too-long",
    };
    return outcome < JOB_OUTCOME_COUNT ? names[outcome] : "unknown";
}

struct job_slot *job_board_slot(struct job_board *board, unsigned ticket)
{
    return &board->slots[ticket - 1];
}

static bool change_state(struct job_slot *slot, enum slot_state from, enum slot_state to)
{
    return atomic_compare_exchange_strong(&slot->state, &from, to);
}

static unsigned take_ticket(struct job_board *board, enum source source)
{
    for (unsigned ticket = source * JOBS_PER_SOURCE + 1; ticket <= (source + 1) * JOBS_PER_SOURCE;
         ticket++) {
        if (change_state(job_board_slot(board, ticket), SLOT_FREE, SLOT_QUEUED)) {
            return ticket;
        }
    }
    return 0;
}

static unsigned refuse(struct job *job, const char *why)
{
    job->outcome = JOB_BUSY;
    text_copy(job->text, sizeof job->text, why);
    return 0;
}

unsigned job_submit(struct image *image, struct job *job)
{
    struct job_board *board = image_job_board(image);
    unsigned ticket = take_ticket(board, job->source);
    if (ticket == 0) {
        return refuse(job, "too many parameter requests are under way; try again");
    }
    struct job_slot *slot = job_board_slot(board, ticket);
    slot->job = *job;
    /* No timeout counts from a job, so it needs no time and works in virtual time too. */
    struct request request = {REQUEST_JOB, job->source, job->valve, .ticket = ticket};
    if (!image_submit(image, &request, 1)) {
        atomic_store(&slot->state, SLOT_FREE);
        return refuse(job, "the gateway's bus loop does not answer");
    }
    return ticket;
}

bool job_collect(struct image *image, unsigned ticket, struct job *job)
{
    struct job_slot *slot = job_board_slot(image_job_board(image), ticket);
    if (atomic_load(&slot->state) != SLOT_DONE) {
        return false;
    }
    *job = slot->job;
    atomic_store(&slot->state, SLOT_FREE);
    return true;
}

void job_abandon(struct image *image, unsigned ticket)
{
    struct job_slot *slot = job_board_slot(image_job_board(image), ticket);
    if (!change_state(slot, SLOT_QUEUED, SLOT_ABANDONED)) {
        atomic_store(&slot->state, SLOT_FREE);
    }
}

bool job_slot_is_abandoned(const struct job_slot *slot)
{
    return atomic_load(&slot->state) == SLOT_ABANDONED;
}

void job_slot_finish(struct job_slot *slot)
{
    if (!change_state(slot, SLOT_QUEUED, SLOT_DONE)) {
        atomic_store(&slot->state, SLOT_FREE);
    }
}
