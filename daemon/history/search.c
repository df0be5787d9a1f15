/* Searches the error history. */
#include "daemon/history/writer.h"

#include "daemon/history/store.h"

#include <string.h>

/* No client may see an event that a crash could still take back. */
static uint64_t upper_seq(const struct pending_events *pending, const struct history_query *query)
{
    bool is_lower = query->before_seq != 0 && query->before_seq <= pending->shown_seq;
    return is_lower ? query->before_seq : pending->shown_seq + 1;
}

static bool matches(const struct pending_events *pending, const struct history_query *query,
                    const struct record *record)
{
    bool right_valve = query->valve == NULL || strcmp(query->valve, record->valve) == 0;
    return right_valve && record->seq != 0 && record->seq < upper_seq(pending, query);
}

/* Keeps `records` newest first, and returns their new count. */
static size_t insert(const struct record *record, struct record *records, size_t count, size_t max)
{
    size_t place = count;
    while (place > 0 && records[place - 1].seq < record->seq) {
        place--;
    }
    if (place == max) {
        return count;
    }
    count += count < max ? 1 : 0;
    memmove(&records[place + 1], &records[place], (count - place - 1) * sizeof *records);
    records[place] = *record;
    return count;
}

/* Searches the valves' histories, which keep an active error even after its event is pruned. */
static size_t search_active(const struct pending_events *pending, const struct history_query *query,
                            struct record *records, size_t max)
{
    size_t count = 0;
    for (size_t i = 0; i < pending->history_count; i++) {
        for (size_t j = 0; j < pending->histories[i].active_count; j++) {
            struct record record = pending->histories[i].active[j].record;
            record.active = true;
            record.stored = record.seq <= pending->stored_seq;
            if (matches(pending, query, &record)) {
                count = insert(&record, records, count, max);
            }
        }
    }
    return count;
}

size_t search_history(const struct pending_events *pending, struct database *database,
                      const struct history_query *query, struct record *records, size_t max)
{
    if (query->active_only) {
        return search_active(pending, query, records, max);
    }
    /* All that waits is newer than all that is stored. */
    size_t count = 0;
    for (size_t i = pending->waiting_count; i > 0 && count < max; i--) {
        if (matches(pending, query, &pending->waiting[i - 1].record)) {
            records[count++] = pending->waiting[i - 1].record;
        }
    }
    if (database != NULL) {
        count += store_read_before(database, query->valve, upper_seq(pending, query),
                                   records + count, max - count);
    }
    for (size_t i = 0; i < count; i++) {
        records[i].active = pending_events_is_active(pending, &records[i]);
    }
    return count;
}

static size_t find(void *history, const struct search *search, struct record *records, size_t max)
{
    struct history_query query = {search->valve[0] != '\0' ? search->valve : NULL,
                                  search->active_only, search->before_seq};
    return history_find(history, &query, records, max);
}

struct search_source history_search_source(struct history *history)
{
    return (struct search_source){find, history};
}
