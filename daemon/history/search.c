#include "daemon/history/search.h"

#include "daemon/history/store.h"

#include <string.h>

/* No client may see an event that a crash could still take back. */
static uint64_t upper_seq(const struct ledger *ledger, const struct history_query *query)
{
    bool is_lower = query->before_seq != 0 && query->before_seq <= ledger->shown_seq;
    return is_lower ? query->before_seq : ledger->shown_seq + 1;
}

static bool matches(const struct ledger *ledger, const struct history_query *query,
                    const struct record *record)
{
    bool right_valve = query->valve == NULL || strcmp(query->valve, record->valve) == 0;
    return right_valve && record->seq != 0 && record->seq < upper_seq(ledger, query);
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

/* From the accounts, which still have an error whose event has been pruned. */
static size_t search_active(const struct ledger *ledger, const struct history_query *query,
                            struct record *records, size_t max)
{
    size_t count = 0;
    for (size_t i = 0; i < ledger->account_count; i++) {
        for (size_t j = 0; j < ledger->accounts[i].standing_count; j++) {
            struct record record = ledger->accounts[i].standing[j].record;
            record.active = true;
            record.stored = record.seq <= ledger->stored_seq;
            if (matches(ledger, query, &record)) {
                count = insert(&record, records, count, max);
            }
        }
    }
    return count;
}

size_t search_history(const struct ledger *ledger, struct database *database,
                      const struct history_query *query, struct record *records, size_t max)
{
    if (query->active_only) {
        return search_active(ledger, query, records, max);
    }
    /* All that waits is newer than all that is stored. */
    size_t count = 0;
    for (size_t i = ledger->waiting_count; i > 0 && count < max; i--) {
        if (matches(ledger, query, &ledger->waiting[i - 1].record)) {
            records[count++] = ledger->waiting[i - 1].record;
        }
    }
    if (database != NULL) {
        count += store_read_before(database, query->valve, upper_seq(ledger, query),
                                   records + count, max - count);
    }
    for (size_t i = 0; i < count; i++) {
        records[i].active = ledger_is_active(ledger, &records[i]);
    }
    return count;
}
