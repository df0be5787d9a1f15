/*
 * Detects a history that was restored from a copy. Its next numbers may have been used already, so
 * it needs a new history_id. Two small files beside the database show this:
 *
 * - history.mark has the id and the last number, and is written after each commit.
 * - history.anchor is empty and never written. The database has its ctime, which no copy keeps.
 *
 * A false alarm costs only a new id.
 */
#ifndef DAEMON_HISTORY_MARK_H
#define DAEMON_HISTORY_MARK_H

#include "daemon/history/store.h"

/* Returns true if the database with this head is not the one that the folder had last. */
bool mark_shows_restore(const char *folder, const struct store_head *head);

/* Creates the anchor if needed. Gives the value for the head, or 0 if there is none. */
uint64_t mark_anchor(const char *folder);

/* Call this before a client sees the events up to `last_seq`. */
void mark_write(const char *folder, const struct store_head *head);

#endif
