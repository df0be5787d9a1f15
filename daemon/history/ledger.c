#include "daemon/history/ledger.h"

#include "base/log.h"
#include "base/text.h"
#include "daemon/history/share.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 16
/* A flood is over when this much of the budget has come back. */
#define FLOOD_CALM 60

bool ledger_init(struct ledger *ledger, const struct plant_spec *plant)
{
    *ledger = (struct ledger){.accounts = calloc(plant->valve_count + 1, sizeof(struct account))};
    if (ledger->accounts == NULL) {
        return false;
    }
    const struct budget prompt = {LEDGER_PROMPT_BURST, LEDGER_CHATTER_INTERVAL_US, 0};
    ledger->valve_count = plant->valve_count;
    ledger->account_count = plant->valve_count;
    for (size_t i = 0; i < plant->valve_count; i++) {
        memcpy(ledger->accounts[i].name, plant->valves[i].name, NAME_SIZE);
        ledger->accounts[i].budget = (struct budget){LEDGER_FLOOD_BURST, US_PER_S, 0};
        ledger->accounts[i].prompt_warnings = prompt;
        ledger->accounts[i].prompt_faults = prompt;
    }
    return true;
}

void ledger_release(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->account_count; i++) {
        account_release(&ledger->accounts[i]);
    }
    free(ledger->accounts);
    free(ledger->waiting);
}

/* ---- Recording ---- */

static bool make_room(struct ledger *ledger)
{
    if (ledger->waiting_count < ledger->waiting_capacity) {
        return true;
    }
    size_t capacity = FIRST_CAPACITY + ledger->waiting_capacity * 3 / 2;
    struct waiting *waiting = reallocarray(ledger->waiting, capacity, sizeof *waiting);
    if (waiting == NULL) {
        return false;
    }
    ledger->waiting = waiting;
    ledger->waiting_capacity = capacity;
    return true;
}

/* Gives `record` its number, and queues a copy. */
static void append(struct ledger *ledger, struct account *account, struct record *record,
                   uint64_t clears_seq)
{
    record->seq = ++ledger->last_seq;
    account->changed = true;
    if (record->raised) {
        account->errors_unstored++;
        account_add_occurrence(account, &record->error);
    }
    if (make_room(ledger)) {
        size_t index = (size_t)(account - ledger->accounts);
        ledger->waiting[ledger->waiting_count++] = (struct waiting){*record, index, clears_seq};
    }
}

static void clear(struct ledger *ledger, struct account *account, struct standing *standing,
                  int64_t wall_ms)
{
    if (standing->record.seq != 0) {
        struct record record = {.wall_ms = wall_ms, .error = standing->record.error};
        memcpy(record.valve, account->name, NAME_SIZE);
        append(ledger, account, &record, standing->record.seq);
    }
    account_remove_standing(account, standing);
}

static void clear_inherited(struct ledger *ledger, struct account *account, int64_t wall_ms)
{
    size_t i = 0;
    while (i < account->standing_count) {
        if (account->standing[i].inherited) {
            clear(ledger, account, &account->standing[i], wall_ms);
        } else {
            i++;
        }
    }
}

/* NULL for the events that are never chatter. */
static struct budget *prompt_budget(struct ledger *ledger, const struct event *event)
{
    struct account *account = &ledger->accounts[event->valve];
    bool comes_and_goes =
        event->kind == EVENT_RAISED || event->kind == EVENT_FOUND || event->kind == EVENT_CLEARED;
    if (!comes_and_goes || event->error.source != SOURCE_DEVICE) {
        return NULL;
    }
    return event->error.severity == SEVERITY_FAULT ? &account->prompt_faults
                                                   : &account->prompt_warnings;
}

bool ledger_is_chatter(struct ledger *ledger, const struct event *event)
{
    const struct budget *budget = prompt_budget(ledger, event);
    return budget != NULL && budget_ready_us(budget, 1) > event->at_us;
}

static bool has_unrecorded(const struct account *account)
{
    for (size_t i = 0; i < account->standing_count; i++) {
        if (account->standing[i].record.seq == 0) {
            return true;
        }
    }
    return false;
}

/* The gateway's own errors always are: they tell why a valve has stopped. */
static bool is_admitted(struct ledger *ledger, const struct event *event)
{
    struct account *account = &ledger->accounts[event->valve];
    if (event->error.source != SOURCE_DEVICE) {
        return true;
    }
    /* An error that stays has the first claim, or the flood would keep it out for good. */
    int64_t needed = has_unrecorded(account) ? 2 : 1;
    bool is_prompt = event->kind != EVENT_PAST && !ledger_is_chatter(ledger, event);
    if (is_prompt || budget_ready_us(&account->budget, needed) <= event->at_us) {
        budget_spend(&account->budget, event->at_us);
        return true;
    }
    if (account->flood_errors++ == 0) {
        log_warning("%s: floods the history with errors, so only one a second is recorded; "
                    "look for a loose contact or a failing device",
                    account->name);
    }
    return false;
}

static bool is_all_stop(const struct standing *standing)
{
    return strncmp(standing->record.error.text, ALL_STOP_TEXT, strlen(ALL_STOP_TEXT)) == 0;
}

/* Stops have one code and one class, and only the text tells who has made them. */
static bool is_another_stop(const struct standing *standing, const struct error *error)
{
    return error->class == CLASS_STOPPED && strcmp(standing->record.error.text, error->text) != 0;
}

static void raise_error(struct ledger *ledger, struct account *account, const struct event *event,
                        const struct record *record)
{
    struct standing *same = account_find_standing(account, &event->error);
    if (same != NULL && event->kind == EVENT_FOUND && !is_another_stop(same, &event->error)) {
        same->inherited = false;
        account_add_occurrence(account, &event->error);
        return;
    }
    bool admitted = is_admitted(ledger, event);
    if (same != NULL && !admitted) {
        same->inherited = false;
        return;
    }
    if (same != NULL) {
        clear(ledger, account, same, record->wall_ms);
    } else if (account->standing_count >= ACCOUNT_MAX_STANDING) {
        clear(ledger, account, &account->standing[0], record->wall_ms);
    }
    struct standing *standing = account_add_standing(account, record);
    if (standing != NULL && admitted) {
        append(ledger, account, &standing->record, 0);
    }
}

static void record_event(struct ledger *ledger, const struct event *event, int64_t wall_ms,
                         const char *recording)
{
    struct account *account = &ledger->accounts[event->valve];
    struct record record = {.wall_ms = wall_ms, .raised = true, .error = event->error};
    memcpy(record.valve, account->name, NAME_SIZE);
    text_copy(record.recording, sizeof record.recording, recording);
    struct standing *same = account_find_standing(account, &event->error);

    switch (event->kind) {
    case EVENT_RAISED:
    case EVENT_FOUND:
        raise_error(ledger, account, event, &record);
        break;
    case EVENT_STILL_THERE:
        if (same != NULL && is_all_stop(same)) {
            same->inherited = false;
        }
        break;
    case EVENT_PAST:
        if (!account_has_occurrence(account, &event->error) && is_admitted(ledger, event)) {
            record.past = true;
            append(ledger, account, &record, 0);
        }
        break;
    case EVENT_CLEARED:
    case EVENT_GONE:
        if (same != NULL && (event->kind == EVENT_CLEARED || is_all_stop(same))) {
            clear(ledger, account, same, wall_ms);
        }
        break;
    case EVENT_LOG_CLEARED:
        account_forget_occurrences(account);
        break;
    case EVENT_SETTLED:
        account->settled = true;
        clear_inherited(ledger, account, wall_ms);
        break;
    }
}

void ledger_take(struct ledger *ledger, const struct event *event, int64_t wall_ms,
                 const char *recording)
{
    uint64_t seq_before = ledger->last_seq;
    record_event(ledger, event, wall_ms, recording);
    if (ledger->last_seq != seq_before && !ledger_is_chatter(ledger, event)) {
        ledger->prompt_seq = ledger->last_seq;
    }
    struct budget *budget = prompt_budget(ledger, event);
    if (budget != NULL) {
        budget_spend(budget, event->at_us);
    }
}

static void catch_up_account(struct ledger *ledger, struct account *account, int64_t now_us)
{
    for (size_t i = 0; i < account->standing_count; i++) {
        struct record *record = &account->standing[i].record;
        if (record->seq == 0 && budget_ready_us(&account->budget, 1) <= now_us) {
            budget_spend(&account->budget, now_us);
            append(ledger, account, record, 0);
        }
    }
    if (budget_ready_us(&account->budget, FLOOD_CALM) <= now_us) {
        log_info("%s: the flood is over; %" PRIu64 " errors came too fast to be recorded singly",
                 account->name, account->flood_errors);
        account->flood_errors = 0;
    }
}

int64_t ledger_catch_up(struct ledger *ledger, int64_t now_us)
{
    int64_t next_us = NEVER;
    for (size_t i = 0; i < ledger->valve_count; i++) {
        if (ledger->accounts[i].flood_errors > 0) {
            catch_up_account(ledger, &ledger->accounts[i], now_us);
            next_us = now_us + US_PER_S;
        }
    }
    return next_us;
}

/* ---- What waits ---- */

static void label(const struct ledger *ledger, struct record *record, const char *history_id)
{
    if (record->seq > ledger->shown_seq) {
        memcpy(record->history_id, history_id, HISTORY_ID_SIZE);
    }
}

void ledger_label(struct ledger *ledger, const char history_id[HISTORY_ID_SIZE])
{
    for (size_t i = 0; i < ledger->waiting_count; i++) {
        label(ledger, &ledger->waiting[i].record, history_id);
    }
    for (size_t i = 0; i < ledger->account_count; i++) {
        for (size_t j = 0; j < ledger->accounts[i].standing_count; j++) {
            label(ledger, &ledger->accounts[i].standing[j].record, history_id);
        }
    }
}

void ledger_mark_stored(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->account_count; i++) {
        struct account *account = &ledger->accounts[i];
        account->errors_stored += account->errors_unstored;
        account->errors_unstored = 0;
        account->changed = false;
    }
    ledger->stored_seq = ledger->last_seq;
    free(ledger->waiting);
    ledger->waiting = NULL;
    ledger->waiting_count = 0;
    ledger->waiting_capacity = 0;
}

bool ledger_trim(struct ledger *ledger, size_t limit)
{
    size_t count = ledger->waiting_count;
    struct share *shares = count > limit ? calloc(ledger->account_count, sizeof *shares) : NULL;
    if (shares == NULL) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        shares[ledger->waiting[i].account].keep++;
    }
    share_out(shares, ledger->account_count, limit);
    ledger->waiting_count = 0;
    for (size_t i = 0; i < count; i++) {
        struct share *share = &shares[ledger->waiting[i].account];
        if (share->drop > 0) {
            share->drop--;
        } else {
            ledger->waiting[ledger->waiting_count++] = ledger->waiting[i];
        }
    }
    free(shares);
    return true;
}

static struct account *find_account(const struct ledger *ledger, const char *name)
{
    for (size_t i = 0; i < ledger->account_count; i++) {
        if (strcmp(ledger->accounts[i].name, name) == 0) {
            return &ledger->accounts[i];
        }
    }
    return NULL;
}

bool ledger_is_active(const struct ledger *ledger, const struct record *record)
{
    const struct account *account = record->raised ? find_account(ledger, record->valve) : NULL;
    if (account == NULL) {
        return false;
    }
    const struct standing *standing = account_find_standing(account, &record->error);
    return standing != NULL && standing->record.seq == record->seq;
}

/* ---- Taking over a database ---- */

static void move_up(const struct ledger *ledger, uint64_t *seq, uint64_t step)
{
    if (*seq > ledger->stored_seq) {
        *seq += step;
    }
}

void ledger_continue_after(struct ledger *ledger, uint64_t seq)
{
    uint64_t step = seq - ledger->stored_seq;
    for (size_t i = 0; i < ledger->waiting_count; i++) {
        move_up(ledger, &ledger->waiting[i].record.seq, step);
        move_up(ledger, &ledger->waiting[i].clears_seq, step);
    }
    for (size_t i = 0; i < ledger->account_count; i++) {
        for (size_t j = 0; j < ledger->accounts[i].standing_count; j++) {
            move_up(ledger, &ledger->accounts[i].standing[j].record.seq, step);
        }
    }
    ledger->last_seq += step;
    ledger->stored_seq = seq;
    ledger->shown_seq = seq;
}

struct account *ledger_account(struct ledger *ledger, const char *name)
{
    struct account *account = find_account(ledger, name);
    if (account != NULL) {
        return account;
    }
    struct account *all = reallocarray(ledger->accounts, ledger->account_count + 1, sizeof *all);
    if (all == NULL) {
        return NULL;
    }
    ledger->accounts = all;
    account = &all[ledger->account_count++];
    *account = (struct account){.settled = true};
    text_copy(account->name, NAME_SIZE, name);
    return account;
}

void ledger_inherit_error(struct ledger *ledger, const struct record *record)
{
    struct account *account = ledger_account(ledger, record->valve);
    if (account == NULL || account_find_standing(account, &record->error) != NULL) {
        return;
    }
    struct standing *standing = account_add_standing(account, record);
    if (standing != NULL) {
        standing->inherited = true;
    }
}

void ledger_inherit_occurrences(struct ledger *ledger, const char *name,
                                const struct occurrences *occurrences)
{
    struct account *account = ledger_account(ledger, name);
    if (account == NULL) {
        return;
    }
    account_add_occurrences(account, occurrences);

    /* While the database could not be read, past errors that it has were taken for new ones. */
    size_t count = ledger->waiting_count;
    ledger->waiting_count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct waiting *waiting = &ledger->waiting[i];
        if (waiting->record.past && &ledger->accounts[waiting->account] == account &&
            occurrences_has(occurrences, &waiting->record.error)) {
            account->errors_unstored--;
        } else {
            ledger->waiting[ledger->waiting_count++] = *waiting;
        }
    }
}

void ledger_close_inherited(struct ledger *ledger, int64_t wall_ms)
{
    for (size_t i = 0; i < ledger->account_count; i++) {
        if (ledger->accounts[i].settled) {
            clear_inherited(ledger, &ledger->accounts[i], wall_ms);
        }
    }
}
