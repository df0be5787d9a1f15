/* A valve's active errors, and the occurrence counts that were recorded. */
#include "daemon/history/valve_history.h"

#include <stdlib.h>
#include <string.h>

void valve_history_release(struct valve_history *valve_history)
{
    free(valve_history->standing);
    free(valve_history->codes);
}

struct standing *valve_history_find_standing(const struct valve_history *valve_history,
                                             const struct error *error)
{
    for (size_t i = 0; i < valve_history->standing_count; i++) {
        if (error_is_same(&valve_history->standing[i].record.error, error)) {
            return &valve_history->standing[i];
        }
    }
    return NULL;
}

struct standing *valve_history_add_standing(struct valve_history *valve_history,
                                            const struct record *record)
{
    struct standing *all =
        reallocarray(valve_history->standing, valve_history->standing_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    valve_history->standing = all;
    all[valve_history->standing_count] = (struct standing){.record = *record};
    return &all[valve_history->standing_count++];
}

void valve_history_remove_standing(struct valve_history *valve_history, struct standing *standing)
{
    valve_history->standing_count--;
    size_t newer = valve_history->standing_count - (size_t)(standing - valve_history->standing);
    memmove(standing, standing + 1, newer * sizeof *standing);
}

bool occurrences_has(const struct occurrences *occurrences, const struct error *error)
{
    unsigned byte = occurrences->bits[error->occurrences / 8];
    return occurrences->code == error->code && (byte >> error->occurrences % 8 & 1U) != 0;
}

static struct occurrences *find_code(const struct valve_history *valve_history, uint32_t code)
{
    for (size_t i = 0; i < valve_history->code_count; i++) {
        if (valve_history->codes[i].code == code) {
            return &valve_history->codes[i];
        }
    }
    return NULL;
}

static struct occurrences *add_code(struct valve_history *valve_history, uint32_t code)
{
    if (valve_history->code_count == VALVE_HISTORY_MAX_CODES) {
        valve_history->code_count--;
        memmove(valve_history->codes, valve_history->codes + 1,
                valve_history->code_count * sizeof *valve_history->codes);
    }
    struct occurrences *all =
        reallocarray(valve_history->codes, valve_history->code_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    valve_history->codes = all;
    all[valve_history->code_count] = (struct occurrences){.code = code};
    return &all[valve_history->code_count++];
}

bool valve_history_has_occurrence(const struct valve_history *valve_history,
                                  const struct error *error)
{
    const struct occurrences *known = find_code(valve_history, error->code);
    return known != NULL && occurrences_has(known, error);
}

void valve_history_add_occurrences(struct valve_history *valve_history,
                                   const struct occurrences *occurrences)
{
    struct occurrences *known = find_code(valve_history, occurrences->code);
    if (known == NULL) {
        known = add_code(valve_history, occurrences->code);
    }
    for (size_t i = 0; known != NULL && i < OCCURRENCE_BYTES; i++) {
        known->bits[i] |= occurrences->bits[i];
    }
}

void valve_history_add_occurrence(struct valve_history *valve_history, const struct error *error)
{
    if (error->source != ERROR_SOURCE_DEVICE ||
        valve_history_has_occurrence(valve_history, error)) {
        return;
    }
    struct occurrences one = {.code = error->code};
    one.bits[error->occurrences / 8] = (uint8_t)(1U << error->occurrences % 8);
    valve_history_add_occurrences(valve_history, &one);
    valve_history->changed = true;
}

void valve_history_forget_occurrences(struct valve_history *valve_history)
{
    valve_history->code_count = 0;
    valve_history->changed = true;
    for (size_t i = 0; i < valve_history->standing_count; i++) {
        valve_history_add_occurrence(valve_history, &valve_history->standing[i].record.error);
    }
}

/* ---- Sharing a limited space ---- */

void share_out(struct share *shares, size_t count, size_t limit)
{
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        total += shares[i].keep;
    }
    for (; total > limit; total--) {
        struct share *largest = &shares[0];
        for (size_t i = 1; i < count; i++) {
            if (shares[i].keep > largest->keep) {
                largest = &shares[i];
            }
        }
        largest->keep--;
        largest->drop++;
    }
}
