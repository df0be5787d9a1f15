/*
 * Keeps the pending events, the database and the journal consistent. It decides when to commit, and
 * what to do when that fails. The time is passed in. For one thread at a time.
 */
#ifndef DAEMON_HISTORY_WRITER_H
#define DAEMON_HISTORY_WRITER_H

#include "daemon/history/database.h"
#include "daemon/history/history.h"
#include "daemon/history/pending_events.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Commits that may follow each other at once; after that, one a second. */
#define HISTORY_COMMIT_BURST 100

/* Queries that may force chatter to be committed at once; after that, one in its interval. */
#define HISTORY_QUERY_BURST 10

/*
 * This many new events are committed at any rate. Call history_writer_work after each such batch.
 */
#define HISTORY_BATCH 1024

/* The most events that are kept in memory while they cannot be stored. */
#define HISTORY_MAX_UNSTORED 2048

struct history_writer;

/* Touches no file. `plant` and `journal` must outlive it. Returns NULL when out of memory. */
struct history_writer *history_writer_create(const struct history_settings *settings,
                                             const struct plant_spec *plant,
                                             struct journal *journal);

/* Accepts NULL. */
void history_writer_destroy(struct history_writer *writer);

void history_writer_take(struct history_writer *writer, const struct event *event);

/*
 * Does what is due, and returns when to call again at the latest. If `urgent`, every event that was
 * taken is in the journal afterwards.
 */
int64_t history_writer_work(struct history_writer *writer, int64_t now_us, bool urgent);

/* As history_find. Call history_writer_work afterwards. */
size_t history_writer_find(struct history_writer *writer, int64_t now_us,
                           const struct history_query *query, struct record *records, size_t max);

/* Makes a last attempt to store what waits, and closes the database. */
void history_writer_finish(struct history_writer *writer, int64_t now_us);

/* ---- search.c: answers a query from the pending events and the database together ---- */

/* As history_find. `database` is NULL if there is none to read. */
size_t search_history(const struct pending_events *pending, struct database *database,
                      const struct history_query *query, struct record *records, size_t max);

#endif
