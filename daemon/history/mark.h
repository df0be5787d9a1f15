/*
 * Notices a history that has been restored from a copy. Its next numbers may have been used
 * already, so it needs a new history_id. Two small files beside the database tell:
 *
 *   history.mark    the id and the last number, written after each commit
 *   history.anchor  empty, and never written: the database has its ctime, which no copy keeps
 *
 * A wrong alarm costs only a new id.
 */
#ifndef DAEMON_HISTORY_MARK_H
#define DAEMON_HISTORY_MARK_H

#include "daemon/history/store.h"

/* Whether the database with this head is not the one that the folder had last. */
bool mark_shows_restore(const char *folder, const struct store_head *head);

/* Creates the anchor if need be. Gives the value for the head, or 0 if there is none. */
uint64_t mark_anchor(const char *folder);

/* Before a client sees the events up to `last_seq`. */
void mark_write(const char *folder, const struct store_head *head);

#endif
