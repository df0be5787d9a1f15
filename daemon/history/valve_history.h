/* What the history remembers of one valve beside its events. Pruning takes none of this away. */
#ifndef DAEMON_HISTORY_VALVE_HISTORY_H
#define DAEMON_HISTORY_VALVE_HISTORY_H

#include "base/budget.h"
#include "valve/error/journal.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_ACTIVE_RECORDS 32
#define VALVE_HISTORY_MAX_CODES 128
#define OCCURRENCE_BYTES 32

/* An error that has been raised and not cleared. */
struct active_record {
    struct record record; /* its `seq` is 0 while a flood keeps it from being recorded */
    bool inherited;       /* from an earlier run, and this one has not reported it */
};

/* The occurrence counts with which a device's code has been recorded, one bit for each. */
struct occurrences {
    uint32_t code;
    uint8_t bits[OCCURRENCE_BYTES];
};

struct valve_history {
    char name[NAME_SIZE];
    bool settled; /* this run has reported all that the valve has */
    bool changed; /* since it was last stored */
    uint32_t errors_stored;
    uint32_t errors_unstored;
    size_t events_kept; /* in the database */

    /* Budgets for committing device events at once. A flood of warnings delays no fault. */
    struct budget prompt_warnings;
    struct budget prompt_faults;

    struct budget budget;  /* of device errors */
    uint64_t flood_errors; /* that came beyond the budget; 0 when there is no flood */

    size_t active_count;
    struct active_record *active; /* oldest first */
    size_t code_count;
    struct occurrences *codes; /* oldest first */
};

void valve_history_release(struct valve_history *history);

/* The pointers last until an error is added or removed. NULL if not found, or out of memory. */
struct active_record *valve_history_find_active(const struct valve_history *history,
                                                const struct error *error);
struct active_record *valve_history_add_active(struct valve_history *history,
                                               const struct record *record);
void valve_history_remove_active(struct valve_history *history, struct active_record *active);

bool occurrences_has(const struct occurrences *occurrences, const struct error *error);

bool valve_history_has_occurrence(const struct valve_history *history, const struct error *error);
void valve_history_add_occurrence(struct valve_history *history, const struct error *error);
void valve_history_add_occurrences(struct valve_history *history,
                                   const struct occurrences *occurrences);

/* Forgets all occurrences except those of the active errors. */
void valve_history_forget_occurrences(struct valve_history *history);

/* ---- Sharing a limited space ---- */

/* Shares a limited space among valves. The valve that uses most loses items first. */

struct share {
    size_t keep;
    size_t drop;
};

/* Moves items from `keep` to `drop`, always in the largest share, until `limit` are kept in all. */
void share_out(struct share *shares, size_t count, size_t limit);

#endif
