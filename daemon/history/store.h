/*
 * Reads and writes the tables: events, and each valve's history. Failures are kept in `database`.
 */
#ifndef DAEMON_HISTORY_STORE_H
#define DAEMON_HISTORY_STORE_H

#include "daemon/history/database.h"
#include "daemon/history/history.h"
#include "daemon/history/pending_events.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct store_head {
    char history_id[HISTORY_ID_SIZE];
    uint64_t last_seq;
    uint64_t forwarded_seq; /* no event up to this one waits for a broker */
    uint64_t anchor;        /* see restore_detection.c; 0 for none */
};

void store_read_head(struct database *database, struct store_head *head);

/* Sets `events_kept` in each valve's history. */
void store_count_events(struct database *database, struct pending_events *pending);

/* Adds the totals, active errors and occurrences that an earlier run has left. */
void store_read_histories(struct database *database, struct pending_events *pending);

/*
 * In one transaction: adds the waiting events, writes `head` and the valves' histories that have
 * changed, and prunes to `max_events`. `*pruned_seq` becomes the newest pruned event, or 0.
 */
bool store_save(struct database *database, struct pending_events *pending,
                const struct store_head *head, size_t max_events, uint64_t *pruned_seq);

/* Calls `tell` for each recording whose events are all planned stops. */
void store_find_stop_recordings(struct database *database, void (*tell)(void *, const char *name),
                                void *context);

/* These write up to `max` records, with `active` false, and return how many. */

/* Oldest first. */
size_t store_read_after(struct database *database, uint64_t seq, struct record *records,
                        size_t max);

/* A valve's raised errors, newest first. */
size_t store_read_recent(struct database *database, const char *valve, struct record *records,
                         size_t max);

/* Newest first. `valve` is NULL for all. */
size_t store_read_before(struct database *database, const char *valve, uint64_t seq,
                         struct record *records, size_t max);

/*
 * ---- restore_detection.c ----
 * Detects a history that was restored from a copy. Its next numbers may have been used already, so
 * it needs a new history_id. Two small files beside the database show this:
 *
 * - history.mark has the id and the last number, and is written after each commit.
 * - history.anchor is empty and never written. The database has its ctime, which no copy keeps.
 *
 * A false alarm costs only a new id.
 */

/* Returns true if the database with this head is not the one that the folder had last. */
bool mark_shows_restore(const char *folder, const struct store_head *head);

/* Creates the anchor if needed. Gives the value for the head, or 0 if there is none. */
uint64_t mark_anchor(const char *folder);

/* Call this before a client sees the events up to `last_seq`. */
void mark_write(const char *folder, const struct store_head *head);

#endif
