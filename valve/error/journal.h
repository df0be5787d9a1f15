/*
 * The error history as the bridges see it. It is all in memory, filled by the thread that keeps
 * the database, so no call here waits for a disk. Any thread but the bus thread may call.
 */
#ifndef VALVE_ERROR_JOURNAL_H
#define VALVE_ERROR_JOURNAL_H

#include "valve/error/error.h"
#include "valve/spec.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define JOURNAL_RECENT 32
#define HISTORY_ID_SIZE 9
#define RECORDING_NAME_SIZE 64

/* An event with its place in the history. */
struct record {
    uint64_t seq;
    int64_t wall_ms;
    char history_id[HISTORY_ID_SIZE]; /* with `seq`, unique */
    char valve[NAME_SIZE];            /* may be one that is no longer configured */
    bool raised;                      /* or else cleared */
    bool active;                      /* raised, and not cleared since */
    bool past; /* taken from the device's own log: `wall_ms` is when it was read */
    bool stored;
    struct error error;
    char recording[RECORDING_NAME_SIZE]; /* the flight recorder's file in the state_dir, or "" */
};

struct journal;

/* Writes up to `max` of the valve's latest raised errors, newest first, and returns how many. */
size_t journal_recent(struct journal *journal, size_t valve, struct record *records, size_t max);

/* Changes whenever journal_recent would give something else. */
uint32_t journal_revision(struct journal *journal, size_t valve);

/* Errors ever raised for the valve in this history, even if they have been pruned since. */
uint32_t journal_error_total(struct journal *journal, size_t valve);

/* False while events cannot be written to the database. */
bool journal_is_storing(struct journal *journal);

/* Events in the outbox that are not acknowledged yet. More may wait in the database. */
size_t journal_outbox_depth(struct journal *journal);

/* ---- The outbox, for the one thread that forwards events to a server ---- */

/* A wakeup (base/thread.h) that is signalled when journal_next_outgoing may have more. */
int journal_outbox_fd(const struct journal *journal);

/* The oldest event that has not been handed out since the last rewind. */
bool journal_next_outgoing(struct journal *journal, struct record *record);

/* The server has acknowledged the oldest event that was handed out: it may be forgotten. */
void journal_acknowledge(struct journal *journal);

/* The connection is lost: all that was not acknowledged is handed out again. */
void journal_rewind(struct journal *journal);

#endif
