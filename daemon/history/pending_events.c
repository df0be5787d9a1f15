/* Turns events into numbered records, and limits floods of them. */
#include "daemon/history/pending_events.h"

#include "base/log.h"
#include "base/text.h"
#include "daemon/history/valve_history.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 16
/* A flood is over when this much of the budget has come back. */
#define FLOOD_CALM 60

bool pending_events_init(struct pending_events *pending, const struct plant_spec *plant)
{
    *pending = (struct pending_events){
        .histories = calloc(plant->valve_count + 1, sizeof(struct valve_history))};
    if (pending->histories == NULL) {
        return false;
    }
    const struct budget prompt = {PROMPT_BURST, CHATTER_INTERVAL_US, 0};
    pending->valve_count = plant->valve_count;
    pending->history_count = plant->valve_count;
    for (size_t i = 0; i < plant->valve_count; i++) {
        memcpy(pending->histories[i].name, plant->valves[i].name, NAME_SIZE);
        pending->histories[i].budget = (struct budget){FLOOD_BURST, US_PER_S, 0};
        pending->histories[i].prompt_warnings = prompt;
        pending->histories[i].prompt_faults = prompt;
    }
    return true;
}

void pending_events_release(struct pending_events *pending)
{
    for (size_t i = 0; i < pending->history_count; i++) {
        valve_history_release(&pending->histories[i]);
    }
    free(pending->histories);
    free(pending->waiting);
}

/* ---- Recording ---- */

static bool make_room(struct pending_events *pending)
{
    if (pending->waiting_count < pending->waiting_capacity) {
        return true;
    }
    size_t capacity = FIRST_CAPACITY + pending->waiting_capacity * 3 / 2;
    struct waiting *waiting = reallocarray(pending->waiting, capacity, sizeof *waiting);
    if (waiting == NULL) {
        return false;
    }
    pending->waiting = waiting;
    pending->waiting_capacity = capacity;
    return true;
}

/* Gives `record` its number, and queues a copy. */
static void append(struct pending_events *pending, struct valve_history *history,
                   struct record *record, uint64_t clears_seq)
{
    record->seq = ++pending->last_seq;
    history->changed = true;
    if (record->raised) {
        history->errors_unstored++;
        valve_history_add_occurrence(history, &record->error);
    }
    if (make_room(pending)) {
        size_t index = (size_t)(history - pending->histories);
        pending->waiting[pending->waiting_count++] = (struct waiting){*record, index, clears_seq};
    }
}

static void clear(struct pending_events *pending, struct valve_history *history,
                  struct active_record *active, int64_t wall_ms)
{
    if (active->record.seq != 0) {
        struct record record = {.wall_ms = wall_ms, .error = active->record.error};
        memcpy(record.valve, history->name, NAME_SIZE);
        append(pending, history, &record, active->record.seq);
    }
    valve_history_remove_active(history, active);
}

static void clear_inherited(struct pending_events *pending, struct valve_history *history,
                            int64_t wall_ms)
{
    size_t i = 0;
    while (i < history->active_count) {
        if (history->active[i].inherited) {
            clear(pending, history, &history->active[i], wall_ms);
        } else {
            i++;
        }
    }
}

/* Returns NULL for the events that are never chatter. */
static struct budget *prompt_budget(struct pending_events *pending, const struct event *event)
{
    struct valve_history *history = &pending->histories[event->valve];
    bool comes_and_goes =
        event->kind == EVENT_RAISED || event->kind == EVENT_FOUND || event->kind == EVENT_CLEARED;
    if (!comes_and_goes || event->error.source != ERROR_SOURCE_DEVICE) {
        return NULL;
    }
    return event->error.severity == SEVERITY_FAULT ? &history->prompt_faults
                                                   : &history->prompt_warnings;
}

bool pending_events_is_chatter(struct pending_events *pending, const struct event *event)
{
    const struct budget *budget = prompt_budget(pending, event);
    return budget != NULL && budget_ready_us(budget, 1) > event->at_us;
}

static bool has_unrecorded(const struct valve_history *history)
{
    for (size_t i = 0; i < history->active_count; i++) {
        if (history->active[i].record.seq == 0) {
            return true;
        }
    }
    return false;
}

/* Whether an error is recorded. The gateway's own always are: they say why a valve has stopped. */
static bool is_admitted(struct pending_events *pending, const struct event *event)
{
    struct valve_history *history = &pending->histories[event->valve];
    if (event->error.source != ERROR_SOURCE_DEVICE) {
        return true;
    }
    /*
     * An error that stays active has priority, or the flood would keep it from ever being recorded.
     */
    int64_t needed = has_unrecorded(history) ? 2 : 1;
    bool is_prompt = event->kind != EVENT_PAST && !pending_events_is_chatter(pending, event);
    if (is_prompt || budget_ready_us(&history->budget, needed) <= event->at_us) {
        budget_spend(&history->budget, event->at_us);
        return true;
    }
    if (history->flood_errors++ == 0) {
        log_warning("%s: floods the history with errors, so only one a second is recorded; "
                    "look for a loose contact or a failing device",
                    history->name);
    }
    return false;
}

static bool is_all_stop(const struct active_record *active)
{
    return strncmp(active->record.error.text, ALL_STOP_TEXT, strlen(ALL_STOP_TEXT)) == 0;
}

/* All stops have the same code and class. Only the text says who made them. */
static bool is_another_stop(const struct active_record *active, const struct error *error)
{
    return error->class == CLASS_STOPPED && strcmp(active->record.error.text, error->text) != 0;
}

static void raise_error(struct pending_events *pending, struct valve_history *history,
                        const struct event *event, const struct record *record)
{
    struct active_record *same = valve_history_find_active(history, &event->error);
    if (same != NULL && event->kind == EVENT_FOUND && !is_another_stop(same, &event->error)) {
        same->inherited = false;
        valve_history_add_occurrence(history, &event->error);
        return;
    }
    bool admitted = is_admitted(pending, event);
    if (same != NULL && !admitted) {
        same->inherited = false;
        return;
    }
    if (same != NULL) {
        clear(pending, history, same, record->wall_ms);
    } else if (history->active_count >= MAX_ACTIVE_RECORDS) {
        clear(pending, history, &history->active[0], record->wall_ms);
    }
    struct active_record *active = valve_history_add_active(history, record);
    if (active != NULL && admitted) {
        append(pending, history, &active->record, 0);
    }
}

static void record_event(struct pending_events *pending, const struct event *event, int64_t wall_ms,
                         const char *recording)
{
    struct valve_history *history = &pending->histories[event->valve];
    struct record record = {.wall_ms = wall_ms, .raised = true, .error = event->error};
    memcpy(record.valve, history->name, NAME_SIZE);
    text_copy(record.recording, sizeof record.recording, recording);
    struct active_record *same = valve_history_find_active(history, &event->error);

    switch (event->kind) {
    case EVENT_RAISED:
    case EVENT_FOUND:
        raise_error(pending, history, event, &record);
        break;
    case EVENT_STILL_THERE:
        if (same != NULL && is_all_stop(same)) {
            same->inherited = false;
        }
        break;
    case EVENT_PAST:
        if (!valve_history_has_occurrence(history, &event->error) && is_admitted(pending, event)) {
            record.past = true;
            append(pending, history, &record, 0);
        }
        break;
    case EVENT_CLEARED:
    case EVENT_GONE:
        if (same != NULL && (event->kind == EVENT_CLEARED || is_all_stop(same))) {
            clear(pending, history, same, wall_ms);
        }
        break;
    case EVENT_LOG_CLEARED:
        valve_history_forget_occurrences(history);
        break;
    case EVENT_SETTLED:
        history->settled = true;
        clear_inherited(pending, history, wall_ms);
        break;
    }
}

void pending_events_take(struct pending_events *pending, const struct event *event, int64_t wall_ms,
                         const char *recording)
{
    uint64_t seq_before = pending->last_seq;
    record_event(pending, event, wall_ms, recording);
    if (pending->last_seq != seq_before && !pending_events_is_chatter(pending, event)) {
        pending->prompt_seq = pending->last_seq;
    }
    struct budget *budget = prompt_budget(pending, event);
    if (budget != NULL) {
        budget_spend(budget, event->at_us);
    }
}

static void catch_up_valve(struct pending_events *pending, struct valve_history *history,
                           int64_t now_us)
{
    for (size_t i = 0; i < history->active_count; i++) {
        struct record *record = &history->active[i].record;
        if (record->seq == 0 && budget_ready_us(&history->budget, 1) <= now_us) {
            budget_spend(&history->budget, now_us);
            append(pending, history, record, 0);
        }
    }
    if (budget_ready_us(&history->budget, FLOOD_CALM) <= now_us) {
        log_info("%s: the flood is over; %" PRIu64 " errors came too fast to be recorded singly",
                 history->name, history->flood_errors);
        history->flood_errors = 0;
    }
}

int64_t pending_events_catch_up(struct pending_events *pending, int64_t now_us)
{
    int64_t next_us = NEVER;
    for (size_t i = 0; i < pending->valve_count; i++) {
        if (pending->histories[i].flood_errors > 0) {
            catch_up_valve(pending, &pending->histories[i], now_us);
            next_us = now_us + US_PER_S;
        }
    }
    return next_us;
}

/* ---- What waits ---- */

static void label(const struct pending_events *pending, struct record *record,
                  const char *history_id)
{
    if (record->seq > pending->shown_seq) {
        memcpy(record->history_id, history_id, HISTORY_ID_SIZE);
    }
}

void pending_events_label(struct pending_events *pending, const char history_id[HISTORY_ID_SIZE])
{
    for (size_t i = 0; i < pending->waiting_count; i++) {
        label(pending, &pending->waiting[i].record, history_id);
    }
    for (size_t i = 0; i < pending->history_count; i++) {
        for (size_t j = 0; j < pending->histories[i].active_count; j++) {
            label(pending, &pending->histories[i].active[j].record, history_id);
        }
    }
}

void pending_events_mark_stored(struct pending_events *pending)
{
    for (size_t i = 0; i < pending->history_count; i++) {
        struct valve_history *history = &pending->histories[i];
        history->errors_stored += history->errors_unstored;
        history->errors_unstored = 0;
        history->changed = false;
    }
    pending->stored_seq = pending->last_seq;
    free(pending->waiting);
    pending->waiting = NULL;
    pending->waiting_count = 0;
    pending->waiting_capacity = 0;
}

bool pending_events_trim(struct pending_events *pending, size_t limit)
{
    size_t count = pending->waiting_count;
    struct share *shares = count > limit ? calloc(pending->history_count, sizeof *shares) : NULL;
    if (shares == NULL) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        shares[pending->waiting[i].history_index].keep++;
    }
    share_out(shares, pending->history_count, limit);
    pending->waiting_count = 0;
    for (size_t i = 0; i < count; i++) {
        struct share *share = &shares[pending->waiting[i].history_index];
        if (share->drop > 0) {
            share->drop--;
        } else {
            pending->waiting[pending->waiting_count++] = pending->waiting[i];
        }
    }
    free(shares);
    return true;
}

static struct valve_history *find_history(const struct pending_events *pending, const char *name)
{
    for (size_t i = 0; i < pending->history_count; i++) {
        if (strcmp(pending->histories[i].name, name) == 0) {
            return &pending->histories[i];
        }
    }
    return NULL;
}

bool pending_events_is_active(const struct pending_events *pending, const struct record *record)
{
    const struct valve_history *history =
        record->raised ? find_history(pending, record->valve) : NULL;
    if (history == NULL) {
        return false;
    }
    const struct active_record *active = valve_history_find_active(history, &record->error);
    return active != NULL && active->record.seq == record->seq;
}

/* ---- Taking over a database ---- */

static void move_up(const struct pending_events *pending, uint64_t *seq, uint64_t step)
{
    if (*seq > pending->stored_seq) {
        *seq += step;
    }
}

void pending_events_continue_after(struct pending_events *pending, uint64_t seq)
{
    uint64_t step = seq - pending->stored_seq;
    for (size_t i = 0; i < pending->waiting_count; i++) {
        move_up(pending, &pending->waiting[i].record.seq, step);
        move_up(pending, &pending->waiting[i].clears_seq, step);
    }
    for (size_t i = 0; i < pending->history_count; i++) {
        for (size_t j = 0; j < pending->histories[i].active_count; j++) {
            move_up(pending, &pending->histories[i].active[j].record.seq, step);
        }
    }
    pending->last_seq += step;
    pending->stored_seq = seq;
    pending->shown_seq = seq;
}

struct valve_history *pending_events_history_of(struct pending_events *pending, const char *name)
{
    struct valve_history *history = find_history(pending, name);
    if (history != NULL) {
        return history;
    }
    struct valve_history *all =
        reallocarray(pending->histories, pending->history_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    pending->histories = all;
    history = &all[pending->history_count++];
    *history = (struct valve_history){.settled = true};
    text_copy(history->name, NAME_SIZE, name);
    return history;
}

void pending_events_inherit_error(struct pending_events *pending, const struct record *record)
{
    struct valve_history *history = pending_events_history_of(pending, record->valve);
    if (history == NULL || valve_history_find_active(history, &record->error) != NULL) {
        return;
    }
    struct active_record *active = valve_history_add_active(history, record);
    if (active != NULL) {
        active->inherited = true;
    }
}

void pending_events_inherit_occurrences(struct pending_events *pending, const char *name,
                                        const struct occurrences *occurrences)
{
    struct valve_history *history = pending_events_history_of(pending, name);
    if (history == NULL) {
        return;
    }
    valve_history_add_occurrences(history, occurrences);

    /* While the database could not be read, past errors that it has were taken for new ones. */
    size_t count = pending->waiting_count;
    pending->waiting_count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct waiting *waiting = &pending->waiting[i];
        if (waiting->record.past && &pending->histories[waiting->history_index] == history &&
            occurrences_has(occurrences, &waiting->record.error)) {
            history->errors_unstored--;
        } else {
            pending->waiting[pending->waiting_count++] = *waiting;
        }
    }
}

void pending_events_close_inherited(struct pending_events *pending, int64_t wall_ms)
{
    for (size_t i = 0; i < pending->history_count; i++) {
        if (pending->histories[i].settled) {
            clear_inherited(pending, &pending->histories[i], wall_ms);
        }
    }
}
