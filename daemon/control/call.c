/* How a command waits for the rules, the disk or a device, and the forms of its reply. */
#include "daemon/control/call.h"

#include "base/clock.h"
#include "base/text.h"

#include <strings.h>

#define DISK_TIMEOUT_US (2500 * US_PER_MS)

json_t *call_wait(struct call *call, call_step *next)
{
    call->next = next;
    call->awaits_rules = false;
    return NULL;
}

bool context_submit(struct context *context, struct request request)
{
    request.source = SOURCE_CLI;
    request.at_us = clock_now_us();
    return image_submit(context->image, &request, 1);
}

json_t *call_submit(struct call *call, struct request request, call_step *next)
{
    if (!context_submit(call->context, request)) {
        return reply_bus_loop_stuck();
    }
    call->next = next;
    call->awaits_rules = true;
    return NULL;
}

json_t *call_save(struct call *call, struct saver *saver, call_step *next)
{
    call->saving = (struct saving){.saver = saver,
                                   .ticket = saver != NULL ? saver_ask(saver) : 0,
                                   .asked_us = clock_now_us(),
                                   .outcome.why = "the disk does not answer"};
    return next(call);
}

bool call_is_saving(struct call *call)
{
    struct saving *saving = &call->saving;
    int64_t until_us = earlier(saving->asked_us + DISK_TIMEOUT_US, call->deadline_us);
    if (saving->saver != NULL && (saver_answer(saving->saver, saving->ticket, &saving->outcome) ||
                                  clock_now_us() >= until_us)) {
        saving->saver = NULL;
    }
    return saving->saver != NULL;
}

json_t *call_find_valve(struct call *call)
{
    const struct plant_spec *plant = image_plant(call->context->image);
    const char *name = json_string_value(json_object_get(call->request, "valve"));
    if (name == NULL) {
        return reply_misused("the request names no valve");
    }
    /* The configuration has no two names that differ only in case. */
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (strcasecmp(plant->valves[i].name, name) == 0) {
            call->valve = i;
            return NULL;
        }
    }
    return reply_failed("there is no valve \"%.100s\"; `valvectl status` lists them", name);
}

const struct valve_spec *call_spec(const struct call *call)
{
    return &image_plant(call->context->image)->valves[call->valve];
}

__attribute__((format(printf, 2, 0))) static json_t *reply_with_text(bool ok, const char *format,
                                                                     va_list arguments)
{
    char text[REPLY_TEXT_SIZE];
    text_vformat(text, sizeof text, format, arguments);
    return json_pack("{s:b, s:s}", "ok", ok, ok ? "text" : "error", text);
}

json_t *reply_done(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *reply = reply_with_text(true, format, arguments);
    va_end(arguments);
    return reply;
}

json_t *reply_failed(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *reply = reply_with_text(false, format, arguments);
    va_end(arguments);
    return reply;
}

json_t *reply_misused(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *reply = reply_with_text(false, format, arguments);
    va_end(arguments);
    json_object_set_new(reply, "usage", json_true());
    return reply;
}

json_t *reply_bus_loop_stuck(void)
{
    return reply_failed("the daemon's bus loop does not answer, so the outcome is not known; see "
                        "the daemon's log");
}

json_t *reply_with_saved(json_t *reply, const struct call *call)
{
    json_object_set_new(reply, "saved", json_boolean(call->saving.outcome.is_saved));
    return reply;
}

/* ---- Waiting for a parameter request ---- */

static json_t *follow_job(struct call *call)
{
    if (client_job_has_ended(&call->client_job, call->context->image)) {
        return call->reply_to_job(call, &call->client_job.job);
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
    call->client_job.job = job;
    call->reply_to_job = reply;
    client_job_submit(&call->client_job, call->context->image);
    return call->client_job.ticket != 0 ? call_wait(call, follow_job)
                                        : reply(call, &call->client_job.job);
}

void call_abandon_job(struct call *call)
{
    client_job_abandon(&call->client_job, call->context->image);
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
