/* The error history: a thread that takes events from the image and stores them in SQLite. */
#ifndef DAEMON_HISTORY_HISTORY_H
#define DAEMON_HISTORY_HISTORY_H

#include "bridge/search/search_thread.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct recorder;

struct history_settings {
    const char *state_dir; /* it may be missing, if it could not be created */
    uint32_t max_events;
    bool forwarding;           /* a broker is configured, so the journal's outbox is filled */
    struct recorder *recorder; /* is told of every event, and names its file; may be NULL */
};

struct history_query {
    const char *valve;   /* a name, configured or not; NULL for all */
    bool active_only;    /* only errors that are still active */
    uint64_t before_seq; /* for paging; 0 for the newest */
};

struct history;

/*
 * Copies `settings`. A database that cannot be opened or written is reported and does not fail the
 * start: NULL only when out of memory or descriptors.
 */
struct history *history_start(const struct history_settings *settings, struct image *image);

/* Lives until history_stop. */
struct journal *history_journal(struct history *history);

/* The recorder from its settings. */
struct recorder *history_recorder(struct history *history);

/*
 * Writes up to `max` events, raised and cleared, newest first, with those that could not be
 * stored among them, and returns how many. It may wait for the disk.
 */
size_t history_find(struct history *history, const struct history_query *query,
                    struct record *records, size_t max);

/* Gives history_find in the form that a search thread calls. */
struct search_source history_search_source(struct history *history);

/*
 * Waits until the events that are in the image now are in the journal. Returns false if too slow.
 */
bool history_flush(struct history *history, int timeout_ms);

/*
 * Stores what waits. Accepts NULL. Returns false if its thread is stuck on the disk: keep the image
 * then.
 */
bool history_stop(struct history *history);

#endif
