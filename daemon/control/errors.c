#include "base/clock.h"
#include "base/text.h"
#include "bridge/json/payloads.h"
#include "bridge/search/search_thread.h"
#include "daemon/control/commands.h"
#include "daemon/control/protocol.h"

#include <string.h>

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
