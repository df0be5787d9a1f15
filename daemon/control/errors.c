/* The commands about errors: `errors`, `clear-log` and `reset`. */
#include "base/clock.h"
#include "base/text.h"
#include "bridge/json/explain.h"
#include "bridge/json/payloads.h"
#include "bridge/search/search_thread.h"
#include "daemon/control/commands.h"
#include "daemon/control/protocol.h"

#include <string.h>

/* ---- errors: a page of the history ---- */

static bool parse_search(struct call *call, struct search *search)
{
    const char *valve = NULL;
    int active = false;
    json_int_t before = 0;
    json_int_t count = CONTROL_PAGE_EVENTS;
    if (json_unpack(call->request, "{s?s, s?b, s?I, s?I}", "valve", &valve, "active", &active,
                    "before", &before, "count", &count) != 0 ||
        before < 0 || count < 1 || count > CONTROL_PAGE_EVENTS ||
        (valve != NULL && (valve[0] == '\0' || strlen(valve) >= NAME_SIZE))) {
        return false;
    }
    /* One more than was asked for tells whether another page follows. */
    *search = (struct search){"", active != 0, (uint64_t)before, (size_t)count + 1};
    if (valve != NULL) {
        /* The history also has the valves that are no longer configured. */
        json_t *unknown = call_find_valve(call);
        text_copy(search->valve, sizeof search->valve,
                  unknown == NULL ? call_spec(call)->name : valve);
        json_decref(unknown);
    }
    return true;
}

static json_t *reply_with_page(const struct record *records, size_t count, size_t page_size)
{
    json_t *events = json_array();
    for (size_t i = 0; i < count && i < page_size; i++) {
        json_array_append_new(events, payload_of_history_entry(&records[i]));
    }
    json_t *reply = json_pack("{s:b, s:o}", "ok", true, "events", events);
    if (count > page_size) {
        json_object_set_new(reply, "next", json_integer((json_int_t)records[page_size - 1].seq));
    }
    return reply;
}

json_t *serve_errors(struct call *call)
{
    struct search_thread *searches = call->context->searches;
    struct search search;
    if (!parse_search(call, &search)) {
        return reply_misused("errors takes a valve's name of 1 to %d bytes, and a count up to %d",
                             NAME_SIZE - 1, CONTROL_PAGE_EVENTS);
    }
    if (call->search == 0) {
        call->search = search_begin(searches, &search);
    }
    size_t count = 0;
    const struct record *records = call->search == 0 ? NULL : search_collect(searches, &count);
    if (records == NULL) {
        return clock_now_us() < call->deadline_us
                   ? call_wait(call, serve_errors)
                   : reply_failed("the history does not answer; check the disk of state_dir");
    }
    bool may_be_misspelt = count == 0 && search.valve[0] != '\0' && search.before_seq == 0;
    json_t *unknown = may_be_misspelt ? call_find_valve(call) : NULL;
    return unknown != NULL ? unknown : reply_with_page(records, count, search.max - 1);
}

/* ---- clear-log: emptying a device's own log ---- */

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

/* ---- reset ---- */

static json_t *follow_saving(struct call *call)
{
    if (call_is_saving(call)) {
        return call_wait(call, follow_saving);
    }
    const char *name = call_spec(call)->name;
    struct valve_view view = valve_view_read(call->context->image, call->valve);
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
    struct valve_view view = valve_view_read(call->context->image, call->valve);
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
    struct valve_view view = valve_view_read(call->context->image, call->valve);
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
