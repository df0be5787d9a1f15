/*
 * Searches the error history on a thread of its own, so that a disk that hangs costs the server
 * one wait, and not its page and its metrics. Every call is for the server's thread.
 */
#ifndef BRIDGE_HTTP_ARCHIVE_H
#define BRIDGE_HTTP_ARCHIVE_H

#include "valve/error/journal.h"

/* The most records from one search. */
#define ARCHIVE_PAGE 256

struct archive_query {
    char valve[NAME_SIZE]; /* empty for all */
    bool active_only;
    uint64_t before_seq; /* 0 for the newest */
};

struct archive_source {
    /* Writes up to `max` events, newest first, and returns how many. It may wait for the disk. */
    size_t (*find)(void *context, const struct archive_query *query, struct record *records,
                   size_t max);
    void *context;
};

struct archive;

/* NULL if the system has no room. */
struct archive *archive_start(const struct archive_source *source);

/* Takes NULL. False if its thread is stuck in a search: the source must stay. */
bool archive_stop(struct archive *archive);

/* The records are valid until the next call. NULL if the history does not answer in time. */
const struct record *archive_find(struct archive *archive, const struct archive_query *query,
                                  size_t *count);

#endif
