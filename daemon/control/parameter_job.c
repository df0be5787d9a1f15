/* A call that waits for a parameter job. */
#include "daemon/control/call.h"

#include "base/clock.h"
#include "base/text.h"

static json_t *follow_job(struct call *call)
{
    if (inquiry_has_ended(&call->inquiry, call->context->image)) {
        return call->reply_to_job(call, &call->inquiry.job);
    }
    if (clock_now_us() < call->deadline_us) {
        return call_wait(call, follow_job);
    }
    struct job overdue = {.outcome = JOB_NO_ANSWER};
    text_copy(overdue.text, sizeof overdue.text,
              "its turn has not come in time; see `valvectl status`, and read it to be sure");
    return call->reply_to_job(call, &overdue);
}

json_t *call_run_job(struct call *call, struct job job, job_reply *reply)
{
    job.source = SOURCE_CLI;
    job.valve = call->valve;
    call->inquiry.job = job;
    call->reply_to_job = reply;
    inquiry_submit(&call->inquiry, call->context->image);
    return call->inquiry.ticket != 0 ? call_wait(call, follow_job)
                                     : reply(call, &call->inquiry.job);
}

void call_abandon_job(struct call *call)
{
    inquiry_abandon(&call->inquiry, call->context->image);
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
