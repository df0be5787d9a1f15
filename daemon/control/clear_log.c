#include "daemon/control/commands.h"

#include "base/clock.h"

static json_t *with_outcome(json_t *reply, const char *outcome)
{
    json_object_set_new(reply, "outcome", json_string(outcome));
    return reply;
}

static json_t *follow_clearing(struct call *call)
{
    const char *name = call_spec(call)->name;
    int64_t now_us = clock_now_us();
    struct valve_status status;
    image_read_valve(call->context->image, call->valve, now_us, &status);
    if (status.log_clearing == LOG_CLEARING && now_us < call->deadline_us) {
        return call_wait(call, follow_clearing);
    }
    switch (status.log_clearing) {
    case LOG_CLEARED:
        return with_outcome(reply_done("%s has cleared its own log", name), "cleared");
    case LOG_REFUSED:
        return with_outcome(reply_failed("%s does not let its log be cleared", name), "refused");
    case LOG_HAS_ACTIVE_ERRORS:
        return with_outcome(
            reply_failed("%s lists only present errors; mend them, and reset it", name), "active");
    default:
        return with_outcome(reply_failed("%s did not answer; see `valvectl status`", name),
                            "no-answer");
    }
}

json_t *serve_clear_log(struct call *call)
{
    const struct valve_spec *spec = call_spec(call);
    if (image_plant(call->context->image)->buses[spec->bus].role == BUS_LISTENER) {
        return with_outcome(reply_failed("%s keeps its log: " ONLY_LISTENS_TEXT, spec->name),
                            "refused");
    }
    struct request request = {.kind = REQUEST_CLEAR_LOG, .valve = call->valve};
    return call_submit(call, request, follow_clearing);
}
