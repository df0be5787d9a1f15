/*
 * Decides which events are recorded, numbers them, and holds them until they are stored. It is all
 * in memory, so the rules are the same with a database and without one.
 */
#ifndef DAEMON_HISTORY_PENDING_EVENTS_H
#define DAEMON_HISTORY_PENDING_EVENTS_H

#include "daemon/history/valve_history.h"
#include "valve/error/error.h"
#include "valve/error/journal.h"
#include "valve/spec.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Device errors that one valve may record at once; after that, one a second. */
#define FLOOD_BURST 5000

/*
 * This many device events of one valve and severity are committed at once. More count as chatter,
 * until the interval has passed without one. Chatter waits for that interval to be committed.
 */
#define PROMPT_BURST 200
#define CHATTER_INTERVAL_US (30 * US_PER_S)

/* An event that is not in the database. */
struct waiting {
    struct record record; /* ask pending_events_is_active, not its `active` */
    size_t history_index;
    uint64_t clears_seq; /* the event that raised the error which this one clears */
};

struct pending_events {
    size_t valve_count; /* the first histories are the configured valves', by index */
    size_t history_count;
    struct valve_history *histories;

    uint64_t last_seq;
    uint64_t stored_seq; /* the newest that has been stored */
    uint64_t shown_seq;  /* the newest that clients may see: those after it have no history_id */
    uint64_t prompt_seq; /* the newest that is not chatter */

    size_t waiting_count;
    size_t waiting_capacity;
    struct waiting *waiting; /* oldest first */
};

/* Returns false when out of memory. Release it either way. */
bool pending_events_init(struct pending_events *pending, const struct plant_spec *plant);
void pending_events_release(struct pending_events *pending);

bool pending_events_is_chatter(struct pending_events *pending, const struct event *event);

void pending_events_take(struct pending_events *pending, const struct event *event, int64_t wall_ms,
                         const char *recording);

/* Records the active errors that a flood has held back. Returns when to call again. */
int64_t pending_events_catch_up(struct pending_events *pending, int64_t now_us);

/* Gives the events that have not been shown their history_id. */
void pending_events_label(struct pending_events *pending, const char history_id[HISTORY_ID_SIZE]);

/* All that waited is in the database. */
void pending_events_mark_stored(struct pending_events *pending);

/* Forgets the oldest waiting events of the valves that have most. Returns true if it had to. */
bool pending_events_trim(struct pending_events *pending, size_t limit);

bool pending_events_is_active(const struct pending_events *pending, const struct record *record);

/* ---- Taking over a database. Each may be repeated, if reading it fails halfway. ---- */

/* Numbers the waiting events anew, after the database's last, as events that were never shown. */
void pending_events_continue_after(struct pending_events *pending, uint64_t seq);

/*
 * Finds a valve's history, or adds one for a name that is not configured. The pointer is valid
 * until the next call. Returns NULL when out of memory.
 */
struct valve_history *pending_events_history_of(struct pending_events *pending, const char *name);

void pending_events_inherit_error(struct pending_events *pending, const struct record *record);
void pending_events_inherit_occurrences(struct pending_events *pending, const char *name,
                                        const struct occurrences *occurrences);

/* Clears the inherited errors of valves that have settled already, or are not configured. */
void pending_events_close_inherited(struct pending_events *pending, int64_t wall_ms);

#endif
