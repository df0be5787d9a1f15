/* The SQL statements that read and write the history. */
#include "daemon/history/store.h"

#include "base/text.h"
#include "daemon/history/valve_history.h"

#include <stdlib.h>
#include <string.h>

#define RECORD_VALUES "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
#define WITH_RECORDINGS "LEFT JOIN recordings USING (seq) "
#define SELECT_EVENTS "SELECT * FROM events " WITH_RECORDINGS

/* The columns of `events` and of `active`. */
enum column {
    COLUMN_SEQ,
    COLUMN_HISTORY_ID,
    COLUMN_TIME,
    COLUMN_VALVE,
    COLUMN_RAISED,
    COLUMN_PAST,
    COLUMN_SOURCE,
    COLUMN_CODE,
    COLUMN_CLASS,
    COLUMN_SEVERITY,
    COLUMN_OCCURRENCES,
    COLUMN_TROUBLE_CODE,
    COLUMN_TEXT,
    COLUMN_RECORDING, /* from a table of its own */
};

/* Parameters count from 0 here, as columns do. */
static void bind_number(sqlite3_stmt *statement, int index, uint64_t number)
{
    sqlite3_bind_int64(statement, index + 1, number > INT64_MAX ? INT64_MAX : (int64_t)number);
}

static void bind_text(sqlite3_stmt *statement, int index, const char *text)
{
    sqlite3_bind_text(statement, index + 1, text, -1, SQLITE_STATIC);
}

static uint64_t number_at(sqlite3_stmt *row, int column)
{
    return (uint64_t)sqlite3_column_int64(row, column);
}

static const char *text_at(sqlite3_stmt *row, int column)
{
    const char *text = (const char *)sqlite3_column_text(row, column);
    return text != NULL ? text : "";
}

static sqlite3_stmt *prepare_for(struct database *database, const char *valve, const char *sql)
{
    sqlite3_stmt *statement = database_prepare(database, sql);
    bind_text(statement, 0, valve);
    return statement;
}

/* ---- Reading ---- */

static void read_record(sqlite3_stmt *row, struct record *record)
{
    *record = (struct record){
        .seq = number_at(row, COLUMN_SEQ),
        .wall_ms = sqlite3_column_int64(row, COLUMN_TIME),
        .raised = number_at(row, COLUMN_RAISED) != 0,
        .past = number_at(row, COLUMN_PAST) != 0,
        .stored = true,
        .error.source = (enum error_source)number_at(row, COLUMN_SOURCE),
        .error.code = (uint32_t)number_at(row, COLUMN_CODE),
        .error.class = (enum error_class)number_at(row, COLUMN_CLASS),
        .error.severity = (enum severity)number_at(row, COLUMN_SEVERITY),
        .error.occurrences = (uint8_t)number_at(row, COLUMN_OCCURRENCES),
        .error.is_trouble_code = number_at(row, COLUMN_TROUBLE_CODE) != 0,
    };
    text_copy(record->history_id, HISTORY_ID_SIZE, text_at(row, COLUMN_HISTORY_ID));
    text_copy(record->valve, NAME_SIZE, text_at(row, COLUMN_VALVE));
    text_copy(record->error.text, ERROR_TEXT_SIZE, text_at(row, COLUMN_TEXT));
    text_copy(record->recording, RECORDING_NAME_SIZE, text_at(row, COLUMN_RECORDING));
}

static size_t read_records(struct database *database, sqlite3_stmt *query, struct record *records,
                           size_t max)
{
    size_t count = 0;
    while (count < max && database_step(database, query)) {
        read_record(query, &records[count++]);
    }
    sqlite3_finalize(query);
    return count;
}

size_t store_read_after(struct database *database, uint64_t seq, struct record *records, size_t max)
{
    sqlite3_stmt *query = database_prepare(database, SELECT_EVENTS "WHERE seq > ? ORDER BY seq");
    bind_number(query, 0, seq);
    return read_records(database, query, records, max);
}

size_t store_read_recent(struct database *database, const char *valve, struct record *records,
                         size_t max)
{
    const char *sql = SELECT_EVENTS "WHERE valve = ? AND raised ORDER BY seq DESC";
    return read_records(database, prepare_for(database, valve, sql), records, max);
}

size_t store_read_before(struct database *database, const char *valve, uint64_t seq,
                         struct record *records, size_t max)
{
    const char *sql = valve != NULL ? SELECT_EVENTS
                          "WHERE valve = ?1 AND seq < ?2 ORDER BY seq DESC"
                                    : SELECT_EVENTS "WHERE seq < ?2 ORDER BY seq DESC";
    sqlite3_stmt *query = prepare_for(database, valve, sql);
    bind_number(query, 1, seq);
    return read_records(database, query, records, max);
}

void store_read_head(struct database *database, struct store_head *head)
{
    sqlite3_stmt *query =
        database_prepare(database, "SELECT id, last_seq, forwarded_seq FROM history");
    if (database_step(database, query)) {
        text_copy(head->history_id, HISTORY_ID_SIZE, text_at(query, 0));
        head->last_seq = number_at(query, 1);
        head->forwarded_seq = number_at(query, 2);
    } else {
        database_fail(database, TROUBLE_DAMAGED, "it has lost its id");
    }
    sqlite3_finalize(query);
    /* The first save adds this table, so that a file without it can be read on a full disk. */
    if (database_read_number(database, "SELECT 1 FROM sqlite_master WHERE name = 'anchor'") != 0) {
        head->anchor = (uint64_t)database_read_number(database, "SELECT ctime_ns FROM anchor");
    }
}

void store_count_events(struct database *database, struct pending_events *pending)
{
    for (size_t i = 0; i < pending->history_count; i++) {
        pending->histories[i].events_kept = 0;
    }
    sqlite3_stmt *query =
        database_prepare(database, "SELECT valve, count(*) FROM events GROUP BY valve");
    while (database_step(database, query)) {
        struct valve_history *history = pending_events_history_of(pending, text_at(query, 0));
        if (history != NULL) {
            history->events_kept = (size_t)number_at(query, 1);
        }
    }
    sqlite3_finalize(query);
}

void store_read_histories(struct database *database, struct pending_events *pending)
{
    sqlite3_stmt *query = database_prepare(database, "SELECT valve, error_total FROM valves");
    while (database_step(database, query)) {
        struct valve_history *history = pending_events_history_of(pending, text_at(query, 0));
        if (history != NULL) {
            history->errors_stored = (uint32_t)number_at(query, 1);
        }
    }
    sqlite3_finalize(query);

    query = database_prepare(database, "SELECT * FROM active " WITH_RECORDINGS "ORDER BY seq");
    while (database_step(database, query)) {
        struct record record;
        read_record(query, &record);
        pending_events_inherit_error(pending, &record);
    }
    sqlite3_finalize(query);

    query = database_prepare(database, "SELECT valve, code, bits FROM occurrences");
    while (database_step(database, query)) {
        struct occurrences occurrences = {.code = (uint32_t)number_at(query, 1)};
        const void *bits = sqlite3_column_blob(query, 2);
        if (bits != NULL && sqlite3_column_bytes(query, 2) == OCCURRENCE_BYTES) {
            memcpy(occurrences.bits, bits, OCCURRENCE_BYTES);
            pending_events_inherit_occurrences(pending, text_at(query, 0), &occurrences);
        }
    }
    sqlite3_finalize(query);
}

void store_find_stop_recordings(struct database *database, void (*tell)(void *, const char *name),
                                void *context)
{
    sqlite3_stmt *query =
        database_prepare(database, "SELECT file FROM recordings JOIN events USING (seq) "
                                   "GROUP BY file HAVING min(source = ? AND class = ?)");
    bind_number(query, 0, ERROR_SOURCE_GATEWAY);
    bind_number(query, 1, CLASS_STOPPED);
    while (database_step(database, query)) {
        tell(context, text_at(query, 0));
    }
    sqlite3_finalize(query);
}

/* ---- Writing ---- */

static void write_record(struct database *database, sqlite3_stmt *insert,
                         const struct record *record)
{
    bind_number(insert, COLUMN_SEQ, record->seq);
    bind_text(insert, COLUMN_HISTORY_ID, record->history_id);
    sqlite3_bind_int64(insert, COLUMN_TIME + 1, record->wall_ms);
    bind_text(insert, COLUMN_VALVE, record->valve);
    bind_number(insert, COLUMN_RAISED, record->raised);
    bind_number(insert, COLUMN_PAST, record->past);
    bind_number(insert, COLUMN_SOURCE, record->error.source);
    bind_number(insert, COLUMN_CODE, record->error.code);
    bind_number(insert, COLUMN_CLASS, record->error.class);
    bind_number(insert, COLUMN_SEVERITY, record->error.severity);
    bind_number(insert, COLUMN_OCCURRENCES, record->error.occurrences);
    bind_number(insert, COLUMN_TROUBLE_CODE, record->error.is_trouble_code);
    bind_text(insert, COLUMN_TEXT, record->error.text);
    database_step(database, insert);
}

static void write_active(struct database *database, const struct valve_history *history)
{
    database_finish(database,
                    prepare_for(database, history->name, "DELETE FROM active WHERE valve = ?"));
    sqlite3_stmt *insert = database_prepare(database, "INSERT INTO active " RECORD_VALUES);
    for (size_t i = 0; i < history->active_count; i++) {
        if (history->active[i].record.seq != 0) {
            write_record(database, insert, &history->active[i].record);
        }
    }
    sqlite3_finalize(insert);
}

static void write_occurrences(struct database *database, const struct valve_history *history)
{
    database_finish(
        database, prepare_for(database, history->name, "DELETE FROM occurrences WHERE valve = ?"));
    sqlite3_stmt *insert =
        prepare_for(database, history->name, "INSERT INTO occurrences VALUES (?, ?, ?)");
    for (size_t i = 0; i < history->code_count; i++) {
        bind_number(insert, 1, history->codes[i].code);
        sqlite3_bind_blob(insert, 3, history->codes[i].bits, OCCURRENCE_BYTES, SQLITE_STATIC);
        database_step(database, insert);
    }
    sqlite3_finalize(insert);
}

static void write_valve_history(struct database *database, const struct valve_history *history)
{
    sqlite3_stmt *total = prepare_for(database, history->name, "REPLACE INTO valves VALUES (?, ?)");
    bind_number(total, 1, history->errors_stored + history->errors_unstored);
    database_finish(database, total);
    write_active(database, history);
    write_occurrences(database, history);
}

/* Returns the newest event that it has deleted. */
static uint64_t delete_oldest(struct database *database, const char *valve, size_t count)
{
    sqlite3_stmt *query = prepare_for(
        database, valve, "SELECT seq FROM events WHERE valve = ? ORDER BY seq LIMIT 1 OFFSET ?");
    bind_number(query, 1, count - 1);
    uint64_t seq = database_step(database, query) ? number_at(query, 0) : 0;
    sqlite3_finalize(query);

    sqlite3_stmt *deletion =
        prepare_for(database, valve, "DELETE FROM events WHERE valve = ? AND seq <= ?");
    bind_number(deletion, 1, seq);
    database_finish(database, deletion);
    return seq;
}

static void write_events(struct database *database, const struct pending_events *pending,
                         struct share *shares)
{
    sqlite3_stmt *insert = database_prepare(database, "INSERT INTO events " RECORD_VALUES);
    for (size_t i = 0; i < pending->waiting_count; i++) {
        write_record(database, insert, &pending->waiting[i].record);
        shares[pending->waiting[i].history_index].keep++;
    }
    sqlite3_finalize(insert);
}

static void write_recordings(struct database *database, const struct pending_events *pending)
{
    sqlite3_stmt *insert = database_prepare(database, "REPLACE INTO recordings VALUES (?, ?)");
    for (size_t i = 0; i < pending->waiting_count; i++) {
        const struct record *record = &pending->waiting[i].record;
        if (record->recording[0] != '\0') {
            bind_number(insert, 0, record->seq);
            bind_text(insert, 1, record->recording);
            database_step(database, insert);
        }
    }
    sqlite3_finalize(insert);
}

/* `commits` always changes, so that even a save with nothing new proves the disk writable. */
static void write_head(struct database *database, const struct store_head *head)
{
    sqlite3_stmt *update = prepare_for(
        database, head->history_id,
        "UPDATE history SET id = ?, last_seq = ?, forwarded_seq = ?, commits = commits + 1");
    bind_number(update, 1, head->last_seq);
    bind_number(update, 2, head->forwarded_seq);
    database_finish(database, update);

    database_run(database, "CREATE TABLE IF NOT EXISTS anchor (ctime_ns INTEGER NOT NULL)");
    update = database_prepare(database, "REPLACE INTO anchor (rowid, ctime_ns) SELECT 1, ?1 "
                                        "WHERE ?1 IS NOT (SELECT ctime_ns FROM anchor)");
    bind_number(update, 0, head->anchor);
    database_finish(database, update);
}

bool store_save(struct database *database, struct pending_events *pending,
                const struct store_head *head, size_t max_events, uint64_t *pruned_seq)
{
    struct share *shares = calloc(pending->history_count + 1, sizeof *shares);
    if (shares == NULL) {
        database_fail(database, TROUBLE_ACCESS, "out of memory");
        return false;
    }
    database_check_file(database);
    database_run(database, "BEGIN IMMEDIATE");
    write_events(database, pending, shares);
    write_recordings(database, pending);
    for (size_t i = 0; i < pending->history_count; i++) {
        shares[i].keep += pending->histories[i].events_kept;
        if (pending->histories[i].changed) {
            write_valve_history(database, &pending->histories[i]);
        }
    }
    share_out(shares, pending->history_count, max_events);
    *pruned_seq = 0;
    for (size_t i = 0; i < pending->history_count; i++) {
        if (shares[i].drop > 0) {
            uint64_t seq = delete_oldest(database, pending->histories[i].name, shares[i].drop);
            *pruned_seq = seq > *pruned_seq ? seq : *pruned_seq;
        }
    }
    write_head(database, head);

    bool saved = database_commit(database);
    for (size_t i = 0; saved && i < pending->history_count; i++) {
        pending->histories[i].events_kept = shares[i].keep;
    }
    free(shares);
    return saved;
}
