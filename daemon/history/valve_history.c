/* A valve's active errors, and the occurrence counts that were recorded. */
#include "daemon/history/valve_history.h"

#include <stdlib.h>
#include <string.h>

void valve_history_release(struct valve_history *history)
{
    free(history->active);
    free(history->codes);
}

struct active_record *valve_history_find_active(const struct valve_history *history,
                                                const struct error *error)
{
    for (size_t i = 0; i < history->active_count; i++) {
        if (error_is_same(&history->active[i].record.error, error)) {
            return &history->active[i];
        }
    }
    return NULL;
}

struct active_record *valve_history_add_active(struct valve_history *history,
                                               const struct record *record)
{
    struct active_record *all =
        reallocarray(history->active, history->active_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    history->active = all;
    all[history->active_count] = (struct active_record){.record = *record};
    return &all[history->active_count++];
}

void valve_history_remove_active(struct valve_history *history, struct active_record *active)
{
    history->active_count--;
    size_t newer = history->active_count - (size_t)(active - history->active);
    memmove(active, active + 1, newer * sizeof *active);
}

bool occurrences_has(const struct occurrences *occurrences, const struct error *error)
{
    unsigned byte = occurrences->bits[error->occurrences / 8];
    return occurrences->code == error->code && (byte >> error->occurrences % 8 & 1U) != 0;
}

static struct occurrences *find_code(const struct valve_history *history, uint32_t code)
{
    for (size_t i = 0; i < history->code_count; i++) {
        if (history->codes[i].code == code) {
            return &history->codes[i];
        }
    }
    return NULL;
}

static struct occurrences *add_code(struct valve_history *history, uint32_t code)
{
    if (history->code_count == VALVE_HISTORY_MAX_CODES) {
        history->code_count--;
        memmove(history->codes, history->codes + 1, history->code_count * sizeof *history->codes);
    }
    struct occurrences *all = reallocarray(history->codes, history->code_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    history->codes = all;
    all[history->code_count] = (struct occurrences){.code = code};
    return &all[history->code_count++];
}

bool valve_history_has_occurrence(const struct valve_history *history, const struct error *error)
{
    const struct occurrences *known = find_code(history, error->code);
    return known != NULL && occurrences_has(known, error);
}

void valve_history_add_occurrences(struct valve_history *history,
                                   const struct occurrences *occurrences)
{
    struct occurrences *known = find_code(history, occurrences->code);
    if (known == NULL) {
        known = add_code(history, occurrences->code);
    }
    for (size_t i = 0; known != NULL && i < OCCURRENCE_BYTES; i++) {
        known->bits[i] |= occurrences->bits[i];
    }
}

void valve_history_add_occurrence(struct valve_history *history, const struct error *error)
{
    if (error->source != ERROR_SOURCE_DEVICE || valve_history_has_occurrence(history, error)) {
        return;
    }
    struct occurrences one = {.code = error->code};
    one.bits[error->occurrences / 8] = (uint8_t)(1U << error->occurrences % 8);
    valve_history_add_occurrences(history, &one);
    history->changed = true;
}

void valve_history_forget_occurrences(struct valve_history *history)
{
    history->code_count = 0;
    history->changed = true;
    for (size_t i = 0; i < history->active_count; i++) {
        valve_history_add_occurrence(history, &history->active[i].record.error);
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
