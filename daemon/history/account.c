#include "daemon/history/account.h"

#include <stdlib.h>
#include <string.h>

void account_release(struct account *account)
{
    free(account->standing);
    free(account->codes);
}

struct standing *account_find_standing(const struct account *account, const struct error *error)
{
    for (size_t i = 0; i < account->standing_count; i++) {
        if (error_is_same(&account->standing[i].record.error, error)) {
            return &account->standing[i];
        }
    }
    return NULL;
}

struct standing *account_add_standing(struct account *account, const struct record *record)
{
    struct standing *all =
        reallocarray(account->standing, account->standing_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    account->standing = all;
    all[account->standing_count] = (struct standing){.record = *record};
    return &all[account->standing_count++];
}

void account_remove_standing(struct account *account, struct standing *standing)
{
    account->standing_count--;
    size_t newer = account->standing_count - (size_t)(standing - account->standing);
    memmove(standing, standing + 1, newer * sizeof *standing);
}

bool occurrences_has(const struct occurrences *occurrences, const struct error *error)
{
    unsigned byte = occurrences->bits[error->occurrences / 8];
    return occurrences->code == error->code && (byte >> error->occurrences % 8 & 1U) != 0;
}

static struct occurrences *find_code(const struct account *account, uint32_t code)
{
    for (size_t i = 0; i < account->code_count; i++) {
        if (account->codes[i].code == code) {
            return &account->codes[i];
        }
    }
    return NULL;
}

static struct occurrences *add_code(struct account *account, uint32_t code)
{
    if (account->code_count == ACCOUNT_MAX_CODES) {
        account->code_count--;
        memmove(account->codes, account->codes + 1, account->code_count * sizeof *account->codes);
    }
    struct occurrences *all = reallocarray(account->codes, account->code_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    account->codes = all;
    all[account->code_count] = (struct occurrences){.code = code};
    return &all[account->code_count++];
}

bool account_has_occurrence(const struct account *account, const struct error *error)
{
    const struct occurrences *known = find_code(account, error->code);
    return known != NULL && occurrences_has(known, error);
}

void account_add_occurrences(struct account *account, const struct occurrences *occurrences)
{
    struct occurrences *known = find_code(account, occurrences->code);
    if (known == NULL) {
        known = add_code(account, occurrences->code);
    }
    for (size_t i = 0; known != NULL && i < OCCURRENCE_BYTES; i++) {
        known->bits[i] |= occurrences->bits[i];
    }
}

void account_add_occurrence(struct account *account, const struct error *error)
{
    if (error->source != SOURCE_DEVICE || account_has_occurrence(account, error)) {
        return;
    }
    struct occurrences one = {.code = error->code};
    one.bits[error->occurrences / 8] = (uint8_t)(1U << error->occurrences % 8);
    account_add_occurrences(account, &one);
    account->changed = true;
}

void account_forget_occurrences(struct account *account)
{
    account->code_count = 0;
    account->changed = true;
    for (size_t i = 0; i < account->standing_count; i++) {
        account_add_occurrence(account, &account->standing[i].record.error);
    }
}
