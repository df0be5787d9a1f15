/* The side of the journal that fills it. One thread calls these: the one that keeps the history. */
#ifndef VALVE_ERROR_JOURNAL_WRITER_H
#define VALVE_ERROR_JOURNAL_WRITER_H

#include "valve/error/journal.h"
#include "valve/spec.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/* ---- The outbox ---- */

size_t journal_outbox_room(struct journal *journal);

/* Appends an event. `mark` is the writer's own note of how far it has got. False if full. */
bool journal_post(struct journal *journal, const struct record *record, uint64_t mark);

/* The highest mark among the events that have been acknowledged; 0 before the first. */
uint64_t journal_acknowledged_mark(struct journal *journal);

/* A wakeup (base/thread.h) that is signalled at each acknowledgement. */
int journal_acknowledged_fd(const struct journal *journal);

#endif
