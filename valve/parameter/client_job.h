/* A client's job for a named parameter: what the bridges and the control socket all do with it. */
#ifndef VALVE_PARAMETER_CLIENT_JOB_H
#define VALVE_PARAMETER_CLIENT_JOB_H

#include "valve/image/image.h"
#include "valve/parameter/job.h"
#include "valve/parameter/text.h"

/* The caller sets the job's source, valve and `write`, and the row; the rest starts as zeros. */
struct client_job {
    struct job job;
    const struct parameter *row;
    double nominal_bar;
    unsigned ticket; /* 0 unless its job is under way */
    enum job_outcome outcome;
    char error[PARAMETER_TEXT_SIZE];
};

static inline bool client_job_has_succeeded(const struct client_job *client_job)
{
    return client_job->outcome == JOB_DONE || client_job->outcome == JOB_UNCHANGED;
}

/* Ends it without submitting it. Returns false. */
__attribute__((format(printf, 3, 4))) bool
client_job_refuse(struct client_job *client_job, enum job_outcome outcome, const char *format, ...);

/* True if it can change the device, which even the read of a banked row can. */
bool client_job_writes(const struct client_job *client_job);

/* Refuses the job, and returns false, if its row is read-only. */
bool client_job_check_writable(struct client_job *client_job);

/* The nominal pressure that the device last reported; 0 if none. */
double client_job_device_nominal_bar(const struct client_job *client_job,
                                     const struct image *image);

/* True if its row needs the nominal pressure, and the image may still show an earlier one. */
bool client_job_awaits_scale(const struct client_job *client_job, enum state state);

/*
 * For a bridge, which answers `busy` where valvectl waits. Checks the access and finds
 * `nominal_bar`, so that a value can be converted. False if the job is refused.
 */
bool client_job_prepare(struct client_job *client_job, const struct image *image, bool may_write,
                        int64_t now_us);

/* What to write, and what the device holds after a success. Not for DATA_TEXT. */
void client_job_set_number(struct client_job *client_job, int64_t number);
int64_t client_job_number(const struct client_job *client_job);

void client_job_submit(struct client_job *client_job, struct image *image);

/* Collects the result, if there is one. True unless the job is still under way. */
bool client_job_has_ended(struct client_job *client_job, struct image *image);

void client_job_abandon(struct client_job *client_job, struct image *image);

#endif
