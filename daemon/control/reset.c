#include "daemon/control/commands.h"

#include "base/clock.h"
#include "bridge/json/explain.h"

static json_t *follow_saving(struct call *call)
{
    if (call_is_saving(call)) {
        return call_wait(call, follow_saving);
    }
    const char *name = call_spec(call)->name;
    struct valve_view view;
    valve_view_read(call->context->image, call->valve, &view);
    if (view.status.state == STATE_FAULT) {
        return reply_failed("%s was reset, but is in fault again: %s", name,
                            view.detail.current.text);
    }
    const char *state = state_name(view.status.state);
    const struct save_outcome *outcome = &call->saving.outcome;
    json_t *reply = outcome->is_saved
                        ? reply_done("%s is reset; its state is %s", name, state)
                        : reply_done("%s is reset; its state is %s; this is not saved (%s), so a "
                                     "restart of the daemon may bring the fault back",
                                     name, state, outcome->why);
    return reply_with_saved(reply, call);
}

static json_t *follow_reset(struct call *call)
{
    const char *name = call_spec(call)->name;
    struct valve_view view;
    valve_view_read(call->context->image, call->valve, &view);
    if (view.status.resetting || view.status.state == STATE_STARTING) {
        return clock_now_us() < call->deadline_us
                   ? call_wait(call, follow_reset)
                   : reply_failed("%s has not finished its reset in time; see `valvectl status`",
                                  name);
    }
    if (view.status.state == STATE_FAULT) {
        return reply_failed("%s is still in fault: %s", name, view.detail.current.text);
    }
    if (view.status.state == STATE_OFFLINE) {
        return reply_failed("%s went offline during its reset: %s", name,
                            explain_state(&view).text);
    }
    return call_save(call, call->context->savers.notes, follow_saving);
}

json_t *serve_reset(struct call *call)
{
    struct valve_view view;
    valve_view_read(call->context->image, call->valve, &view);
    const char *state = state_name(view.status.state);
    if (view.status.state == STATE_OFFLINE || view.status.state == STATE_STARTING) {
        return reply_failed("%s cannot be reset while it is %s: %s", view.spec->name, state,
                            explain_state(&view).text);
    }
    bool has_fault = view.status.error_count > 0 && view.detail.current.severity == SEVERITY_FAULT;
    if (view.status.state == STATE_MONITORING && has_fault) {
        return reply_failed("%s is not the gateway's to reset: %s", view.spec->name,
                            explain_state(&view).text);
    }
    if (view.status.state != STATE_FAULT) {
        return reply_done("%s has no fault to reset; its state is %s", view.spec->name, state);
    }
    struct request request = {.kind = REQUEST_RESET, .valve = call->valve};
    return call_submit(call, request, follow_reset);
}
