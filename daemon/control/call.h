/* One request until its reply, and helpers for the commands. All run on the server's thread. */
#ifndef DAEMON_CONTROL_CALL_H
#define DAEMON_CONTROL_CALL_H

#include "daemon/history/history.h"
#include "daemon/state/state_dir.h"
#include "valve/image/image.h"
#include "valve/parameter/client_job.h"
#include "valve/parameter/job.h"

#include <jansson.h>

#define REPLY_TEXT_SIZE 400

/* What all connections share. */
struct context {
    struct image *image;
    struct journal *journal;
    struct search_thread *searches;
    struct recorder *recorder; /* may be NULL */
    struct savers savers;      /* with none, nothing counts as saved */
    uint32_t last_jog;
    size_t jog_count;
};

struct call;

/* Returns the reply, or else the result of call_wait or call_submit. It must not block. */
typedef json_t *call_step(struct call *call);

typedef json_t *job_reply(const struct call *call, const struct job *job);

/* A call's wait for the state folder. */
struct saving {
    struct saver *saver; /* NULL once the outcome is known, or the wait is over */
    uint32_t ticket;
    int64_t asked_us;
    struct save_outcome outcome;
};

/* A connection has one, which serves each of its requests in turn. */
struct call {
    struct context *context;
    json_t *request;
    size_t valve; /* set by call_find_valve */
    int64_t deadline_us;
    call_step *next;              /* of a call that waits */
    bool awaits_rules;            /* `next` needs the snapshots to show what was submitted */
    uint32_t search;              /* the ticket of its history search, or 0 */
    unsigned procedure_buses;     /* a bit for each bus on which it has started a procedure */
    struct client_job client_job; /* its parameter job; one that goes by address has no row */
    job_reply *reply_to_job;
    struct saving saving;
    uint32_t jog; /* these two outlast a request; 0 if the connection has no jog */
    size_t jogged_valve;
    struct calibrator *calibrator; /* also outlasts a request; it uses the jog */
};

/* Calls `next` in a few milliseconds. `next` must check the deadline. */
json_t *call_wait(struct call *call, call_step *next);

/* Submits a request as SOURCE_CLI, and calls `next` once the snapshots show its outcome. */
json_t *call_submit(struct call *call, struct request request, call_step *next);

/* The same, with nobody waiting. Returns false if the bus loop has no room. */
bool context_submit(struct context *context, struct request request);

/* Starts saving what the image shows now, and calls `next`, which waits with call_is_saving. */
json_t *call_save(struct call *call, struct saver *saver, call_step *next);

/* Returns false once `call->saving.outcome` is final. A disk that hangs counts as a failure. */
bool call_is_saving(struct call *call);

/* Submits a job for `call->valve` as SOURCE_CLI. `reply` gets it however it ends. */
json_t *call_run_job(struct call *call, struct job job, job_reply *reply);

/* Lets go of the request's job, if it has one. */
void call_abandon_job(struct call *call);

/* For a job that has failed. `subject` is the parameter or the object. */
json_t *reply_job_failed(const struct call *call, const struct job *job, const char *subject);

/* Sets `call->valve` from the request. Returns NULL if that worked, and else the refusal. */
json_t *call_find_valve(struct call *call);

const struct valve_spec *call_spec(const struct call *call);

__attribute__((format(printf, 1, 2))) json_t *reply_done(const char *format, ...);
__attribute__((format(printf, 1, 2))) json_t *reply_failed(const char *format, ...);
__attribute__((format(printf, 1, 2))) json_t *reply_misused(const char *format, ...);
json_t *reply_bus_loop_stuck(void);

/* Adds `saved`, after call_is_saving has given false. */
json_t *reply_with_saved(json_t *reply, const struct call *call);

#endif
