/* Commits events, retries after failures, and shows the results in the journal. */
#include "daemon/history/writer.h"

#include "base/budget.h"
#include "base/log.h"
#include "daemon/history/outbox.h"
#include "daemon/history/store.h"
#include "daemon/recorder/recorder.h"
#include "valve/error/journal.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_RETRY_US US_PER_S
#define LONGEST_RETRY_US (10 * US_PER_S)
/* Acknowledgements wait for the next commit this long: losing them only repeats a message. */
#define ACKNOWLEDGEMENT_DELAY_US US_PER_S

struct history_writer {
    size_t max_events;
    bool forwarding;
    struct journal *journal;
    struct recorder *recorder;
    struct pending_events pending;
    struct database database;
    struct outbox outbox;
    struct recording_names files;
    struct budget commits;
    struct budget commits_for_queries; /* of chatter, which a client may poll for */
    int64_t committed_at_us;
    int64_t chatter_due_us; /* NEVER unless some waits */

    char history_id[HISTORY_ID_SIZE]; /* the database's; empty before one has been read */
    char next_id[HISTORY_ID_SIZE];    /* the same, or a new one until a restored file has it */
    uint64_t anchor;
    /* For events that cannot be stored: the next run may give their numbers to others. */
    char unstored_id[HISTORY_ID_SIZE];

    bool storing;
    int64_t retry_at_us;
    int64_t retry_delay_us;
    enum trouble reported;
    bool overflow_reported;
};

struct history_writer *history_writer_create(const struct history_settings *settings,
                                             const struct plant_spec *plant,
                                             struct journal *journal)
{
    struct history_writer *writer = calloc(1, sizeof *writer);
    if (writer == NULL) {
        return NULL;
    }
    writer->max_events = settings->max_events;
    writer->forwarding = settings->forwarding;
    writer->journal = journal;
    writer->recorder = settings->recorder;
    writer->files = (struct recording_names){.recorder = settings->recorder, .journal = journal};
    writer->outbox = (struct outbox){.journal = journal, .files = &writer->files};
    writer->commits = (struct budget){HISTORY_COMMIT_BURST, US_PER_S, 0};
    writer->commits_for_queries = (struct budget){HISTORY_QUERY_BURST, CHATTER_INTERVAL_US, 0};
    writer->chatter_due_us = NEVER;
    writer->retry_delay_us = FIRST_RETRY_US;
    database_init(&writer->database, settings->state_dir);
    database_new_id(writer->unstored_id);
    if (!pending_events_init(&writer->pending, plant)) {
        history_writer_destroy(writer);
        return NULL;
    }
    return writer;
}

void history_writer_destroy(struct history_writer *writer)
{
    if (writer != NULL) {
        database_close(&writer->database, false);
        pending_events_release(&writer->pending);
        recording_names_release(&writer->files);
        free(writer);
    }
}

void history_writer_take(struct history_writer *writer, const struct event *event)
{
    char recording[RECORDING_NAME_SIZE] = "";
    if (writer->recorder != NULL && !pending_events_is_chatter(&writer->pending, event)) {
        recorder_note(writer->recorder, event, clock_now_us(), recording);
    }
    pending_events_take(&writer->pending, event, clock_wall_ms(event->at_us), recording);
}

/* ---- The journal ---- */

static void show_error(struct history_writer *writer, size_t valve, struct record record)
{
    record.active = pending_events_is_active(&writer->pending, &record);
    recording_names_add(&writer->files, &record);
    journal_add(writer->journal, valve, &record);
}

/* Events that were shown unstored are shown again once they are stored. */
static void show_waiting(struct history_writer *writer, bool stored)
{
    struct pending_events *pending = &writer->pending;
    for (size_t i = 0; i < pending->waiting_count; i++) {
        struct waiting *waiting = &pending->waiting[i];
        bool is_news = stored || waiting->record.seq > pending->shown_seq;
        if (!is_news || waiting->history_index >= pending->valve_count) {
            continue;
        }
        waiting->record.stored = stored;
        if (waiting->record.raised) {
            show_error(writer, waiting->history_index, waiting->record);
        } else {
            journal_mark_cleared(writer->journal, waiting->history_index, waiting->clears_seq);
        }
    }
    for (size_t i = 0; i < pending->valve_count; i++) {
        const struct valve_history *history = &pending->histories[i];
        uint32_t total = history->errors_stored + history->errors_unstored;
        journal_set_error_total(writer->journal, i, total);
    }
    pending->shown_seq = pending->last_seq;
}

static void show_recent(struct history_writer *writer, size_t valve)
{
    struct record records[JOURNAL_RECENT];
    const char *name = writer->pending.histories[valve].name;
    size_t count = store_read_recent(&writer->database, name, records, JOURNAL_RECENT);
    journal_forget(writer->journal, valve);
    for (size_t i = 0; i < count; i++) {
        show_error(writer, valve, records[i]);
    }
}

/* ---- The database ---- */

static void mark_stop(void *recorder, const char *name)
{
    recorder_mark_stop(recorder, name);
}

static void adopt(struct history_writer *writer, const struct store_head *head, int64_t now_us)
{
    struct pending_events *pending = &writer->pending;
    store_read_histories(&writer->database, pending);
    if (writer->recorder != NULL) {
        store_find_stop_recordings(&writer->database, mark_stop, writer->recorder);
    }
    for (size_t i = 0; head->last_seq > 0 && i < pending->valve_count; i++) {
        show_recent(writer, i);
    }
    if (writer->database.trouble != TROUBLE_NONE) {
        return;
    }
    /* A database that replaces a damaged one gets all that is still known. */
    for (size_t i = 0; head->last_seq < pending->stored_seq && i < pending->history_count; i++) {
        pending->histories[i].changed = true;
    }
    pending_events_close_inherited(pending, clock_wall_ms(now_us));
    outbox_adopt(&writer->outbox, head);
    memcpy(writer->history_id, head->history_id, HISTORY_ID_SIZE);
}

/* The numbers that a restored file has next may have been used already, under its old id. */
static void choose_id(struct history_writer *writer, const struct store_head *head)
{
    const char *folder = writer->database.folder;
    if (!writer->database.is_new && mark_shows_restore(folder, head)) {
        database_new_id(writer->next_id);
        return;
    }
    memcpy(writer->next_id, head->history_id, HISTORY_ID_SIZE);
    if (head->anchor == 0) {
        /* A file that has an anchor counts as restored if there is no mark. */
        mark_write(folder, head);
    }
}

static bool attach(struct history_writer *writer, int64_t now_us)
{
    struct database *database = &writer->database;
    struct store_head head = {0};
    if (!database_open(database)) {
        return false;
    }
    store_read_head(database, &head);
    store_count_events(database, &writer->pending);
    if (database->trouble == TROUBLE_NONE && head.last_seq > writer->pending.stored_seq) {
        pending_events_continue_after(&writer->pending, head.last_seq);
        database_new_id(writer->unstored_id);
    }
    if (database->trouble == TROUBLE_NONE && strcmp(head.history_id, writer->history_id) != 0) {
        adopt(writer, &head, now_us);
    }
    if (database->trouble != TROUBLE_NONE) {
        database_close(database, false);
        return false;
    }
    choose_id(writer, &head);
    writer->anchor = mark_anchor(database->folder);
    return true;
}

/* With no broker configured, new events are not queued for one; an older queue is kept. */
static uint64_t forwarded_seq(const struct history_writer *writer)
{
    if (!writer->forwarding && writer->outbox.forwarded_seq >= writer->pending.stored_seq) {
        return writer->pending.last_seq;
    }
    return outbox_acknowledged_seq(&writer->outbox);
}

static bool save(struct history_writer *writer, int64_t now_us)
{
    if (writer->database.connection == NULL && !attach(writer, now_us)) {
        return false;
    }
    struct store_head head = {.last_seq = writer->pending.last_seq,
                              .forwarded_seq = forwarded_seq(writer),
                              .anchor = writer->anchor};
    memcpy(head.history_id, writer->next_id, HISTORY_ID_SIZE);
    uint64_t pruned;
    budget_spend(&writer->commits, now_us);
    writer->committed_at_us = now_us;
    pending_events_label(&writer->pending, head.history_id);
    if (!store_save(&writer->database, &writer->pending, &head, writer->max_events, &pruned)) {
        return false;
    }
    mark_write(writer->database.folder, &head);
    if (strcmp(writer->history_id, head.history_id) != 0) {
        log_warning("history: %s has been restored or copied, so new events have the history_id %s "
                    "in place of %s",
                    writer->database.path, head.history_id, writer->history_id);
        memcpy(writer->history_id, head.history_id, HISTORY_ID_SIZE);
    }
    writer->outbox.forwarded_seq = head.forwarded_seq;
    if (writer->forwarding) {
        outbox_note_pruned(&writer->outbox, pruned);
    }
    return true;
}

static void note_success(struct history_writer *writer)
{
    if (writer->reported != TROUBLE_NONE) {
        log_info("history: events are stored again in %s", writer->database.path);
    }
    writer->reported = TROUBLE_NONE;
    writer->overflow_reported = false;
    writer->retry_delay_us = FIRST_RETRY_US;
    writer->storing = true;
    journal_set_storing(writer->journal, true);
}

static void note_failure(struct history_writer *writer, int64_t now_us)
{
    struct database *database = &writer->database;
    bool newer = database->trouble == TROUBLE_NEWER;
    if (writer->reported == TROUBLE_NONE || newer != (writer->reported == TROUBLE_NEWER)) {
        log_error("history: cannot store events in %s (%s); %s. Valves and clients carry on",
                  database->path, database->trouble_text,
                  newer ? "it is left as it is: upgrade valvegate, or move the file away"
                        : "check the folder, its permissions and the free space on its disk");
    }
    writer->reported = database->trouble;
    database->trouble = TROUBLE_NONE;
    writer->retry_at_us = now_us + writer->retry_delay_us;
    writer->retry_delay_us = earlier(2 * writer->retry_delay_us, LONGEST_RETRY_US);
    writer->storing = false;
    journal_set_storing(writer->journal, false);
}

/* Until it is opened anew, a database that cannot be written still serves for reading. */
static void prepare_retry(struct history_writer *writer)
{
    if (writer->reported == TROUBLE_FULL && writer->database.connection != NULL) {
        /* Call this after a checkpoint, the room that the write-ahead log has is used again. */
        sqlite3_wal_checkpoint(writer->database.connection, NULL);
    } else {
        database_close(&writer->database, false);
    }
}

/* Also deals with a failure that reading has left in the database. */
static void commit(struct history_writer *writer, int64_t now_us)
{
    struct database *database = &writer->database;
    bool saved = database->trouble == TROUBLE_NONE && save(writer, now_us);
    if (!saved && database->trouble == TROUBLE_DAMAGED && database_set_aside(database)) {
        saved = save(writer, now_us);
    }
    if (!saved) {
        note_failure(writer, now_us);
        return;
    }
    note_success(writer);
    writer->chatter_due_us = NEVER;
    show_waiting(writer, true);
    pending_events_mark_stored(&writer->pending);
}

static void recover_from_reading(struct history_writer *writer, int64_t now_us)
{
    if (writer->database.trouble != TROUBLE_NONE) {
        database_close(&writer->database, false);
        commit(writer, now_us);
    }
}

static struct database *readable_database(struct history_writer *writer)
{
    return writer->database.connection != NULL ? &writer->database : NULL;
}

/* ---- What is due ---- */

static bool only_chatter_waits(const struct pending_events *pending)
{
    return pending->last_seq > pending->shown_seq && pending->prompt_seq <= pending->shown_seq;
}

static int64_t commit_due_us(const struct history_writer *writer, bool urgent)
{
    if (!writer->storing) {
        return writer->retry_at_us;
    }
    uint64_t fresh = writer->pending.last_seq - writer->pending.shown_seq;
    int64_t allowed_us = budget_ready_us(&writer->commits, 1);
    if (fresh > 0 && (urgent || fresh >= HISTORY_BATCH)) {
        return 0;
    }
    if (fresh > 0) {
        return only_chatter_waits(&writer->pending) ? writer->chatter_due_us : allowed_us;
    }
    if (forwarded_seq(writer) != writer->outbox.forwarded_seq) {
        return later(allowed_us, writer->committed_at_us + ACKNOWLEDGEMENT_DELAY_US);
    }
    return NEVER;
}

static void show_unstored(struct history_writer *writer)
{
    if (!writer->storing && writer->pending.last_seq > writer->pending.shown_seq) {
        pending_events_label(&writer->pending, writer->unstored_id);
        show_waiting(writer, false);
    }
}

static void trim_unstored(struct history_writer *writer)
{
    if (pending_events_trim(&writer->pending, HISTORY_MAX_UNSTORED) && !writer->overflow_reported) {
        writer->overflow_reported = true;
        log_warning("history: more than %d events wait for the disk, so the oldest are dropped",
                    HISTORY_MAX_UNSTORED);
    }
}

int64_t history_writer_work(struct history_writer *writer, int64_t now_us, bool urgent)
{
    int64_t catch_up_us = pending_events_catch_up(&writer->pending, now_us);
    if (only_chatter_waits(&writer->pending)) {
        writer->chatter_due_us = earlier(writer->chatter_due_us, now_us + CHATTER_INTERVAL_US);
    }
    if (commit_due_us(writer, urgent) <= now_us) {
        if (!writer->storing) {
            prepare_retry(writer);
        }
        commit(writer, now_us);
    }
    show_unstored(writer);
    recording_names_follow(&writer->files);
    if (writer->forwarding) {
        outbox_fill(&writer->outbox, readable_database(writer), &writer->pending);
    }
    if (writer->database.trouble != TROUBLE_NONE) {
        recover_from_reading(writer, now_us);
        return now_us;
    }
    trim_unstored(writer);
    return earlier(catch_up_us, commit_due_us(writer, false));
}

static bool query_may_commit(struct history_writer *writer, int64_t now_us)
{
    if (!only_chatter_waits(&writer->pending)) {
        return true;
    }
    if (budget_ready_us(&writer->commits_for_queries, 1) > now_us) {
        return false;
    }
    budget_spend(&writer->commits_for_queries, now_us);
    return true;
}

size_t history_writer_find(struct history_writer *writer, int64_t now_us,
                           const struct history_query *query, struct record *records, size_t max)
{
    history_writer_work(writer, now_us, false);
    if (writer->pending.last_seq > writer->pending.shown_seq && query_may_commit(writer, now_us)) {
        history_writer_work(writer, now_us, true);
    }
    size_t count = search_history(&writer->pending, readable_database(writer), query, records, max);
    for (size_t i = 0; i < count; i++) {
        recording_names_check(&writer->files, &records[i]);
    }
    recover_from_reading(writer, now_us);
    return count;
}

void history_writer_finish(struct history_writer *writer, int64_t now_us)
{
    if (!writer->storing) {
        prepare_retry(writer);
    }
    if (commit_due_us(writer, true) != NEVER) {
        commit(writer, now_us);
    }
    if (!writer->storing && writer->pending.waiting_count > 0) {
        log_warning("history: %zu events could not be stored and are lost",
                    writer->pending.waiting_count);
    }
    database_close(&writer->database, writer->storing);
}
