/*
 * The error history as the bridges see it. It is all in memory, filled by the thread that keeps
 * the database, so no call here waits for a disk. Any thread but the bus thread may call.
 */
#ifndef VALVE_ERROR_JOURNAL_H
#define VALVE_ERROR_JOURNAL_H

#include "valve/error/error.h"
#include "valve/spec.h"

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

/* ---- For the one thread that keeps the history, and fills the journal ---- */

/* The most events in the outbox, handed out or not. The others wait in the database. */
#define JOURNAL_OUTBOX_CAPACITY 256

/* `plant` must outlive it. It starts empty, and not storing. NULL if the system has no room. */
struct journal *journal_create(const struct plant_spec *plant);

/* Accepts NULL. */
void journal_destroy(struct journal *journal);

/* Puts a raised error among the valve's recent ones by its `seq`, replacing one with that `seq`. */
void journal_add(struct journal *journal, size_t valve, const struct record *record);

/* The recent error with this `seq` is no longer active. */
void journal_mark_cleared(struct journal *journal, size_t valve, uint64_t seq);

/* No recent error and no event in the outbox names this recording any more. */
void journal_drop_recording(struct journal *journal, const char *name);

/* Drops the valve's recent errors. */
void journal_forget(struct journal *journal, size_t valve);

void journal_set_error_total(struct journal *journal, size_t valve, uint32_t total);
void journal_set_storing(struct journal *journal, bool storing);

size_t journal_outbox_room(struct journal *journal);

/* Appends an event. `mark` is the writer's own note of how far it has got. False if full. */
bool journal_post(struct journal *journal, const struct record *record, uint64_t mark);

/* The highest mark among the events that have been acknowledged; 0 before the first. */
uint64_t journal_acknowledged_mark(struct journal *journal);

/* A wakeup (base/thread.h) that is signalled at each acknowledgement. */
int journal_acknowledged_fd(const struct journal *journal);

#endif
