/* Posts events for the broker, and tracks which were acknowledged. */
#include "daemon/history/outbox.h"

#include "base/log.h"
#include "valve/error/journal.h"

#define READ_AT_ONCE 32

void outbox_adopt(struct outbox *outbox, const struct store_head *head)
{
    if (head->last_seq > 0) {
        outbox->posted_seq = head->forwarded_seq;
        outbox->unstored_seq = 0;
    } else if (outbox->unstored_seq > outbox->posted_seq) {
        outbox->posted_seq = outbox->unstored_seq;
    }
    outbox->forwarded_seq = head->forwarded_seq;
    outbox->has_database = true;
}

static void post(struct outbox *outbox, const struct pending_events *pending, struct record record)
{
    record.active = pending_events_is_active(pending, &record);
    recording_names_add(outbox->files, &record);
    journal_post(outbox->journal, &record, outbox->posted_seq);
}

static bool is_behind(const struct outbox *outbox, const struct pending_events *pending)
{
    return outbox->posted_seq < pending->stored_seq;
}

static void post_stored(struct outbox *outbox, struct database *database,
                        const struct pending_events *pending)
{
    struct record records[READ_AT_ONCE];
    while (is_behind(outbox, pending) && database->trouble == TROUBLE_NONE &&
           journal_outbox_room(outbox->journal) >= READ_AT_ONCE) {
        size_t count = store_read_after(database, outbox->posted_seq, records, READ_AT_ONCE);
        for (size_t i = 0; i < count; i++) {
            outbox->posted_seq = records[i].seq;
            post(outbox, pending, records[i]);
        }
        if (count < READ_AT_ONCE && database->trouble == TROUBLE_NONE) {
            outbox->posted_seq = pending->stored_seq;
        }
    }
}

/* Out of order, `posted_seq` stays behind, so that the skipped stored events are posted later. */
static void post_unstored(struct outbox *outbox, const struct pending_events *pending, bool in_turn)
{
    for (size_t i = 0; i < pending->waiting_count; i++) {
        const struct record *record = &pending->waiting[i].record;
        if (record->seq <= outbox->unstored_seq) {
            continue;
        }
        if (record->seq > pending->shown_seq || journal_outbox_room(outbox->journal) == 0) {
            return;
        }
        outbox->unstored_seq = record->seq;
        if (in_turn) {
            outbox->posted_seq = record->seq;
        }
        post(outbox, pending, *record);
    }
}

void outbox_fill(struct outbox *outbox, struct database *database,
                 const struct pending_events *pending)
{
    if (database != NULL) {
        post_stored(outbox, database, pending);
    }
    if (outbox->has_database && !is_behind(outbox, pending)) {
        outbox->loss_reported = false;
        post_unstored(outbox, pending, true);
    } else if (database == NULL) {
        post_unstored(outbox, pending, false);
    }
}

uint64_t outbox_acknowledged_seq(const struct outbox *outbox)
{
    uint64_t seq = journal_acknowledged_mark(outbox->journal);
    seq = seq < outbox->posted_seq ? seq : outbox->posted_seq;
    return seq > outbox->forwarded_seq ? seq : outbox->forwarded_seq;
}

void outbox_note_pruned(struct outbox *outbox, uint64_t seq)
{
    if (seq > outbox->posted_seq && !outbox->loss_reported) {
        outbox->loss_reported = true;
        log_warning("history: full, so events are dropped that have not reached the broker; "
                    "check the broker, or raise gateway.history_events");
    }
}
