/* Feeds the journal's outbox in order: first from the database, then what could not be stored. */
#ifndef DAEMON_HISTORY_OUTBOX_H
#define DAEMON_HISTORY_OUTBOX_H

#include "daemon/history/pending_events.h"
#include "daemon/history/recording_names.h"
#include "daemon/history/store.h"
#include "valve/error/journal.h"

#include <stdbool.h>
#include <stdint.h>

struct outbox {
    struct journal *journal;
    struct recording_names *files;
    bool has_database;      /* one has been read, so what it has waiting is known */
    uint64_t posted_seq;    /* every event up to this one has been posted */
    uint64_t unstored_seq;  /* the newest that was posted unstored, maybe out of order */
    uint64_t forwarded_seq; /* as in the database */
    bool loss_reported;
};

/* Continues from the position in a database that this run has not read before. */
void outbox_adopt(struct outbox *outbox, const struct store_head *head);

/* Posts as much as fits. `database` is NULL if there is none to read. */
void outbox_fill(struct outbox *outbox, struct database *database,
                 const struct pending_events *pending);

/* What `forwarded_seq` should be, by the acknowledgements so far. */
uint64_t outbox_acknowledged_seq(const struct outbox *outbox);

/* Reports it if events up to `seq` were pruned before their turn had come. */
void outbox_note_pruned(struct outbox *outbox, uint64_t seq);

#endif
