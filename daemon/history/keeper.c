#include "daemon/history/keeper.h"

#include "base/budget.h"
#include "base/log.h"
#include "daemon/history/mark.h"
#include "daemon/history/outbox.h"
#include "daemon/history/search.h"
#include "daemon/history/store.h"
#include "daemon/recorder/recorder.h"
#include "valve/journal_writer.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_RETRY_US US_PER_S
#define LONGEST_RETRY_US (10 * US_PER_S)
/* Acknowledgements wait for the next commit this long: losing them only repeats a message. */
#define ACKNOWLEDGEMENT_DELAY_US US_PER_S

struct keeper {
    size_t max_events;
    bool forwarding;
    struct journal *journal;
    struct recorder *recorder;
    struct ledger ledger;
    struct database database;
    struct outbox outbox;
    struct named_files files;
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

struct keeper *keeper_create(const struct history_settings *settings,
                             const struct plant_spec *plant, struct journal *journal)
{
    struct keeper *keeper = calloc(1, sizeof *keeper);
    if (keeper == NULL) {
        return NULL;
    }
    keeper->max_events = settings->max_events;
    keeper->forwarding = settings->forwarding;
    keeper->journal = journal;
    keeper->recorder = settings->recorder;
    keeper->files = (struct named_files){.recorder = settings->recorder, .journal = journal};
    keeper->outbox = (struct outbox){.journal = journal, .files = &keeper->files};
    keeper->commits = (struct budget){KEEPER_COMMIT_BURST, US_PER_S, 0};
    keeper->commits_for_queries =
        (struct budget){KEEPER_QUERY_BURST, LEDGER_CHATTER_INTERVAL_US, 0};
    keeper->chatter_due_us = NEVER;
    keeper->retry_delay_us = FIRST_RETRY_US;
    database_init(&keeper->database, settings->state_dir);
    database_new_id(keeper->unstored_id);
    if (!ledger_init(&keeper->ledger, plant)) {
        keeper_destroy(keeper);
        return NULL;
    }
    return keeper;
}

void keeper_destroy(struct keeper *keeper)
{
    if (keeper != NULL) {
        database_close(&keeper->database, false);
        ledger_release(&keeper->ledger);
        named_files_release(&keeper->files);
        free(keeper);
    }
}

void keeper_take(struct keeper *keeper, const struct event *event)
{
    char recording[RECORDING_NAME_SIZE] = "";
    if (keeper->recorder != NULL && !ledger_is_chatter(&keeper->ledger, event)) {
        recorder_note(keeper->recorder, event, clock_now_us(), recording);
    }
    ledger_take(&keeper->ledger, event, clock_wall_ms(event->at_us), recording);
}

/* ---- The journal ---- */

static void show_error(struct keeper *keeper, size_t valve, struct record record)
{
    record.active = ledger_is_active(&keeper->ledger, &record);
    named_files_add(&keeper->files, &record);
    journal_add(keeper->journal, valve, &record);
}

/* Events that were shown unstored are shown again once they are stored. */
static void show_waiting(struct keeper *keeper, bool stored)
{
    struct ledger *ledger = &keeper->ledger;
    for (size_t i = 0; i < ledger->waiting_count; i++) {
        struct waiting *waiting = &ledger->waiting[i];
        bool is_news = stored || waiting->record.seq > ledger->shown_seq;
        if (!is_news || waiting->account >= ledger->valve_count) {
            continue;
        }
        waiting->record.stored = stored;
        if (waiting->record.raised) {
            show_error(keeper, waiting->account, waiting->record);
        } else {
            journal_mark_cleared(keeper->journal, waiting->account, waiting->clears_seq);
        }
    }
    for (size_t i = 0; i < ledger->valve_count; i++) {
        const struct account *account = &ledger->accounts[i];
        uint32_t total = account->errors_stored + account->errors_unstored;
        journal_set_error_total(keeper->journal, i, total);
    }
    ledger->shown_seq = ledger->last_seq;
}

static void show_recent(struct keeper *keeper, size_t valve)
{
    struct record records[JOURNAL_RECENT];
    const char *name = keeper->ledger.accounts[valve].name;
    size_t count = store_read_recent(&keeper->database, name, records, JOURNAL_RECENT);
    journal_forget(keeper->journal, valve);
    for (size_t i = 0; i < count; i++) {
        show_error(keeper, valve, records[i]);
    }
}

/* ---- The database ---- */

static void mark_stop(void *recorder, const char *name)
{
    recorder_mark_stop(recorder, name);
}

static void adopt(struct keeper *keeper, const struct store_head *head, int64_t now_us)
{
    struct ledger *ledger = &keeper->ledger;
    store_read_accounts(&keeper->database, ledger);
    if (keeper->recorder != NULL) {
        store_find_stop_recordings(&keeper->database, mark_stop, keeper->recorder);
    }
    for (size_t i = 0; head->last_seq > 0 && i < ledger->valve_count; i++) {
        show_recent(keeper, i);
    }
    if (keeper->database.trouble != TROUBLE_NONE) {
        return;
    }
    /* A database that follows a damaged one gets all that is still known. */
    for (size_t i = 0; head->last_seq < ledger->stored_seq && i < ledger->account_count; i++) {
        ledger->accounts[i].changed = true;
    }
    ledger_close_inherited(ledger, clock_wall_ms(now_us));
    outbox_adopt(&keeper->outbox, head);
    memcpy(keeper->history_id, head->history_id, HISTORY_ID_SIZE);
}

/* The numbers that a restored file has next may have been used already, under its old id. */
static void choose_id(struct keeper *keeper, const struct store_head *head)
{
    const char *folder = keeper->database.folder;
    if (!keeper->database.is_new && mark_shows_restore(folder, head)) {
        database_new_id(keeper->next_id);
        return;
    }
    memcpy(keeper->next_id, head->history_id, HISTORY_ID_SIZE);
    if (head->anchor == 0) {
        /* A file that has an anchor counts as restored if there is no mark. */
        mark_write(folder, head);
    }
}

static bool attach(struct keeper *keeper, int64_t now_us)
{
    struct database *database = &keeper->database;
    struct store_head head = {0};
    if (!database_open(database)) {
        return false;
    }
    store_read_head(database, &head);
    store_count_events(database, &keeper->ledger);
    if (database->trouble == TROUBLE_NONE && head.last_seq > keeper->ledger.stored_seq) {
        ledger_continue_after(&keeper->ledger, head.last_seq);
        database_new_id(keeper->unstored_id);
    }
    if (database->trouble == TROUBLE_NONE && strcmp(head.history_id, keeper->history_id) != 0) {
        adopt(keeper, &head, now_us);
    }
    if (database->trouble != TROUBLE_NONE) {
        database_close(database, false);
        return false;
    }
    choose_id(keeper, &head);
    keeper->anchor = mark_anchor(database->folder);
    return true;
}

/* With no broker configured, new events are not queued for one; an older queue is kept. */
static uint64_t forwarded_seq(const struct keeper *keeper)
{
    if (!keeper->forwarding && keeper->outbox.forwarded_seq >= keeper->ledger.stored_seq) {
        return keeper->ledger.last_seq;
    }
    return outbox_acknowledged_seq(&keeper->outbox);
}

static bool save(struct keeper *keeper, int64_t now_us)
{
    if (keeper->database.connection == NULL && !attach(keeper, now_us)) {
        return false;
    }
    struct store_head head = {.last_seq = keeper->ledger.last_seq,
                              .forwarded_seq = forwarded_seq(keeper),
                              .anchor = keeper->anchor};
    memcpy(head.history_id, keeper->next_id, HISTORY_ID_SIZE);
    uint64_t pruned;
    budget_spend(&keeper->commits, now_us);
    keeper->committed_at_us = now_us;
    ledger_label(&keeper->ledger, head.history_id);
    if (!store_save(&keeper->database, &keeper->ledger, &head, keeper->max_events, &pruned)) {
        return false;
    }
    mark_write(keeper->database.folder, &head);
    if (strcmp(keeper->history_id, head.history_id) != 0) {
        log_warning("history: %s has been restored or copied, so new events have the history_id %s "
                    "in place of %s",
                    keeper->database.path, head.history_id, keeper->history_id);
        memcpy(keeper->history_id, head.history_id, HISTORY_ID_SIZE);
    }
    keeper->outbox.forwarded_seq = head.forwarded_seq;
    if (keeper->forwarding) {
        outbox_note_pruned(&keeper->outbox, pruned);
    }
    return true;
}

static void note_success(struct keeper *keeper)
{
    if (keeper->reported != TROUBLE_NONE) {
        log_info("history: events are stored again in %s", keeper->database.path);
    }
    keeper->reported = TROUBLE_NONE;
    keeper->overflow_reported = false;
    keeper->retry_delay_us = FIRST_RETRY_US;
    keeper->storing = true;
    journal_set_storing(keeper->journal, true);
}

static void note_failure(struct keeper *keeper, int64_t now_us)
{
    struct database *database = &keeper->database;
    bool newer = database->trouble == TROUBLE_NEWER;
    if (keeper->reported == TROUBLE_NONE || newer != (keeper->reported == TROUBLE_NEWER)) {
        log_error("history: cannot store events in %s (%s); %s. Valves and clients carry on",
                  database->path, database->trouble_text,
                  newer ? "it is left as it is: upgrade valvegate, or move the file away"
                        : "check the folder, its permissions and the free space on its disk");
    }
    keeper->reported = database->trouble;
    database->trouble = TROUBLE_NONE;
    keeper->retry_at_us = now_us + keeper->retry_delay_us;
    keeper->retry_delay_us = earlier(2 * keeper->retry_delay_us, LONGEST_RETRY_US);
    keeper->storing = false;
    journal_set_storing(keeper->journal, false);
}

/* Until it is opened anew, a database that cannot be written still serves for reading. */
static void prepare_retry(struct keeper *keeper)
{
    if (keeper->reported == TROUBLE_FULL && keeper->database.connection != NULL) {
        /* After a checkpoint, the room that the write-ahead log has is used again. */
        sqlite3_wal_checkpoint(keeper->database.connection, NULL);
    } else {
        database_close(&keeper->database, false);
    }
}

/* Also deals with a failure that reading has left in the database. */
static void commit(struct keeper *keeper, int64_t now_us)
{
    struct database *database = &keeper->database;
    bool saved = database->trouble == TROUBLE_NONE && save(keeper, now_us);
    if (!saved && database->trouble == TROUBLE_DAMAGED && database_set_aside(database)) {
        saved = save(keeper, now_us);
    }
    if (!saved) {
        note_failure(keeper, now_us);
        return;
    }
    note_success(keeper);
    keeper->chatter_due_us = NEVER;
    show_waiting(keeper, true);
    ledger_mark_stored(&keeper->ledger);
}

static void recover_from_reading(struct keeper *keeper, int64_t now_us)
{
    if (keeper->database.trouble != TROUBLE_NONE) {
        database_close(&keeper->database, false);
        commit(keeper, now_us);
    }
}

static struct database *readable_database(struct keeper *keeper)
{
    return keeper->database.connection != NULL ? &keeper->database : NULL;
}

/* ---- What is due ---- */

static bool only_chatter_waits(const struct ledger *ledger)
{
    return ledger->last_seq > ledger->shown_seq && ledger->prompt_seq <= ledger->shown_seq;
}

static int64_t commit_due_us(const struct keeper *keeper, bool urgent)
{
    if (!keeper->storing) {
        return keeper->retry_at_us;
    }
    uint64_t fresh = keeper->ledger.last_seq - keeper->ledger.shown_seq;
    int64_t allowed_us = budget_ready_us(&keeper->commits, 1);
    if (fresh > 0 && (urgent || fresh >= KEEPER_BATCH)) {
        return 0;
    }
    if (fresh > 0) {
        return only_chatter_waits(&keeper->ledger) ? keeper->chatter_due_us : allowed_us;
    }
    if (forwarded_seq(keeper) != keeper->outbox.forwarded_seq) {
        return later(allowed_us, keeper->committed_at_us + ACKNOWLEDGEMENT_DELAY_US);
    }
    return NEVER;
}

static void show_unstored(struct keeper *keeper)
{
    if (!keeper->storing && keeper->ledger.last_seq > keeper->ledger.shown_seq) {
        ledger_label(&keeper->ledger, keeper->unstored_id);
        show_waiting(keeper, false);
    }
}

static void trim_unstored(struct keeper *keeper)
{
    if (ledger_trim(&keeper->ledger, KEEPER_MAX_UNSTORED) && !keeper->overflow_reported) {
        keeper->overflow_reported = true;
        log_warning("history: more than %d events wait for the disk, so the oldest are dropped",
                    KEEPER_MAX_UNSTORED);
    }
}

int64_t keeper_work(struct keeper *keeper, int64_t now_us, bool urgent)
{
    int64_t catch_up_us = ledger_catch_up(&keeper->ledger, now_us);
    if (only_chatter_waits(&keeper->ledger)) {
        keeper->chatter_due_us =
            earlier(keeper->chatter_due_us, now_us + LEDGER_CHATTER_INTERVAL_US);
    }
    if (commit_due_us(keeper, urgent) <= now_us) {
        if (!keeper->storing) {
            prepare_retry(keeper);
        }
        commit(keeper, now_us);
    }
    show_unstored(keeper);
    named_files_follow(&keeper->files);
    if (keeper->forwarding) {
        outbox_fill(&keeper->outbox, readable_database(keeper), &keeper->ledger);
    }
    if (keeper->database.trouble != TROUBLE_NONE) {
        recover_from_reading(keeper, now_us);
        return now_us;
    }
    trim_unstored(keeper);
    return earlier(catch_up_us, commit_due_us(keeper, false));
}

static bool query_may_commit(struct keeper *keeper, int64_t now_us)
{
    if (!only_chatter_waits(&keeper->ledger)) {
        return true;
    }
    if (budget_ready_us(&keeper->commits_for_queries, 1) > now_us) {
        return false;
    }
    budget_spend(&keeper->commits_for_queries, now_us);
    return true;
}

size_t keeper_find(struct keeper *keeper, int64_t now_us, const struct history_query *query,
                   struct record *records, size_t max)
{
    keeper_work(keeper, now_us, false);
    if (keeper->ledger.last_seq > keeper->ledger.shown_seq && query_may_commit(keeper, now_us)) {
        keeper_work(keeper, now_us, true);
    }
    size_t count = search_history(&keeper->ledger, readable_database(keeper), query, records, max);
    for (size_t i = 0; i < count; i++) {
        named_files_check(&keeper->files, &records[i]);
    }
    recover_from_reading(keeper, now_us);
    return count;
}

void keeper_finish(struct keeper *keeper, int64_t now_us)
{
    if (!keeper->storing) {
        prepare_retry(keeper);
    }
    if (commit_due_us(keeper, true) != NEVER) {
        commit(keeper, now_us);
    }
    if (!keeper->storing && keeper->ledger.waiting_count > 0) {
        log_warning("history: %zu events could not be stored and are lost",
                    keeper->ledger.waiting_count);
    }
    database_close(&keeper->database, keeper->storing);
}
