/* A call that waits for a parameter job. */
#include "daemon/control/call.h"

#include "base/clock.h"
#include "base/text.h"

static json_t *follow_job(struct call *call)
{
    struct job job = {.outcome = JOB_NO_ANSWER};
    if (job_collect(call->context->image, call->ticket, &job)) {
        call->ticket = 0;
        return call->reply_to_job(call, &job);
    }
    if (clock_now_us() < call->deadline_us) {
        return call_wait(call, follow_job);
    }
    text_copy(job.text, sizeof job.text,
              "its turn has not come in time; see `valvectl status`, and read it to be sure");
    return call->reply_to_job(call, &job);
}

json_t *call_run_job(struct call *call, struct job job, job_reply *reply)
{
    job.way = WAY_CLI;
    job.valve = call->valve;
    call->reply_to_job = reply;
    call->ticket = job_submit(call->context->image, &job);
    return call->ticket != 0 ? call_wait(call, follow_job) : reply(call, &job);
}

void call_abandon_job(struct call *call)
{
    if (call->ticket != 0) {
        job_abandon(call->context->image, call->ticket);
    }
    call->ticket = 0;
}

json_t *reply_job_failed(const struct call *call, const struct job *job, const char *subject)
{
    json_t *reply = reply_failed("%s of %s: %s", subject, call_spec(call)->name, job->text);
    json_object_set_new(reply, "outcome", json_string(job_outcome_name(job->outcome)));
    if (job->outcome == JOB_ABORTED) {
        char code[sizeof "0x00000000"];
        text_format(code, sizeof code, "0x%08X", job->abort_code);
        json_object_set_new(reply, "abort_code", json_string(code));
    }
    return reply;
}
