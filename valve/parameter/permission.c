/* Which jobs are allowed: rule 1 of docs/safety.md for parameters, and the EEPROM's budget. */
#include "base/budget.h"
#include "valve/parameter/private.h"

#include <inttypes.h>
#include <string.h>

#define BUDGET_WARNING_US (60 * US_PER_S)

#define FLAGS_OF_RULE_1 (PARAMETER_COMMANDS | PARAMETER_OWNERSHIP | PARAMETER_MOVES)

/* An object that no manual describes is taken to be as dangerous as its neighbours. */
unsigned permission_flags_of(const struct dictionary *dictionary, const struct job *job)
{
    const struct parameter *row = dictionary_at(dictionary, job->address);
    if (row != NULL && (row->flags & PARAMETER_WRITE) != 0) {
        return row->flags;
    }
    unsigned flags = PARAMETER_READ | PARAMETER_WEARS | PARAMETER_SET_UP;
    if (dictionary != NULL && dictionary->rules != NULL) {
        flags |= dictionary->rules(job->address);
    }
    for (size_t i = 0; dictionary != NULL && i < dictionary->row_count; i++) {
        if (dictionary->rows[i].address.index == job->address.index) {
            flags |= dictionary->rows[i].flags & (FLAGS_OF_RULE_1 | PARAMETER_IDENTIFIER);
        }
    }
    return flags;
}

static bool check_value(const struct parameter *row, struct job *job)
{
    if (row->type == DATA_TEXT) {
        return (int64_t)job->size <= row->max ||
               job_fail(job, JOB_BAD_VALUE, "it takes %" PRId64 " bytes at most", row->max);
    }
    if (job->size != parameter_size(row)) {
        return job_fail(job, JOB_BAD_VALUE, "it has %zu bytes", parameter_size(row));
    }
    int64_t number = parameter_decode(row, job->data, job->size);
    return parameter_takes(row, number) ||
           job_fail(job, JOB_BAD_VALUE, "it does not take the number %" PRId64, number);
}

static bool check_row(const struct parameter *row, struct job *job)
{
    if (row == NULL) {
        return job_fail(job, JOB_UNKNOWN, "it is not in the type's dictionary");
    }
    if ((row->flags & (job->write ? PARAMETER_WRITE : PARAMETER_READ)) == 0) {
        return job_fail(job, JOB_NO_ACCESS, "it is %s-only", job->write ? "read" : "write");
    }
    return !job->write || check_value(row, job);
}

/* From valvectl or the configuration. */
static bool is_local(const struct job *job)
{
    return job->source == SOURCE_CLI || job->source == SOURCE_NONE;
}

bool permission_sets_fallback(unsigned flags, const struct job *job)
{
    static const uint8_t zeros[JOB_DATA_SIZE];
    return job->write && (flags & PARAMETER_FALLBACK) != 0 && job->size <= JOB_DATA_SIZE &&
           memcmp(job->data, zeros, job->size) != 0;
}

static bool sets_owned_fallback(const struct valve *valve, unsigned flags, const struct job *job)
{
    return is_owned(valve) && permission_sets_fallback(flags, job);
}

/* A device that is pre-operational follows the value at once, whoever has written it. */
static bool check_fallback(const struct valve *valve, struct job *job)
{
    if (!valve->spec->accept_fallback) {
        return job_fail(job, JOB_RESERVED,
                        "the device would follow it without its owner, so it stays zero unless "
                        "the valve has accept_fallback: true");
    }
    return is_local(job) ||
           job_fail(job, JOB_RESERVED,
                    "the device would follow it without its owner, so only valvectl may set it");
}

static bool check_write(const struct valve *valve, unsigned flags, struct job *job)
{
    if (job->size == 0 || job->size > JOB_DATA_SIZE) {
        return job_fail(job, JOB_BAD_VALUE, "a value has 1 to %d bytes", JOB_DATA_SIZE);
    }
    if ((flags & PARAMETER_COMMANDS) != 0) {
        return job_fail(job, JOB_RESERVED, "it commands the valve, which only its owner may do");
    }
    if ((flags & PARAMETER_OWNERSHIP) != 0 && is_owned(valve)) {
        return job_fail(job, JOB_RESERVED,
                        "it sets the enable, the command source or guarding, so it can be changed "
                        "only with control: none");
    }
    if ((flags & PARAMETER_LOCAL) != 0 && job->source != SOURCE_CLI) {
        return job_fail(job, JOB_NO_ACCESS, "it can be written through valvectl only");
    }
    return !sets_owned_fallback(valve, flags, job) || check_fallback(valve, job);
}

bool permission_admits(const struct valve *valve, struct job *job)
{
    const struct dictionary *dictionary = valve->spec->type->dictionary;
    const struct parameter *row = dictionary_at(dictionary, job->address);
    bool is_unchecked = job->unchecked && is_local(job) && (job->address.bank == 0 || row != NULL);
    bool writes = job->write || job->address.bank != 0;
    if (writes && valve->rules->is_wrong_device) {
        return job_fail(job, JOB_RESERVED, "the device is no %s, so nothing is written to it",
                        valve->spec->type->name);
    }
    if (job->write && !check_write(valve, permission_flags_of(dictionary, job), job)) {
        return false;
    }
    return is_unchecked || check_row(row, job);
}

bool permission_must_await_start(const struct valve *valve, const struct job *job)
{
    unsigned flags = permission_flags_of(valve->spec->type->dictionary, job);
    return valve->rules->contact == CONTACT_STARTING && sets_owned_fallback(valve, flags, job);
}

/* ---- Just before a write ---- */

/* Each writer has its own budget for every row, so that none can spend what another needs. */
enum writer {
    WRITER_BRIDGES,
    WRITER_CLI,       /* valvectl */
    WRITER_CLI_READS, /* also valvectl: the read of a banked row writes the selector */
    WRITER_SET_UP,    /* the presets of the configuration */
    WRITER_COUNT,
};

static enum writer writer_of(const struct job *job)
{
    if (job->source == SOURCE_CLI) {
        return job->write || job->precedes_write ? WRITER_CLI : WRITER_CLI_READS;
    }
    return job->source == SOURCE_NONE ? WRITER_SET_UP : WRITER_BRIDGES;
}

/* The numbers that one budget has in valve->jobs->wear. All zeros is a full budget. */
enum {
    WEAR_FULL_AT_US,
    WEAR_RESUME_AT_US, /* after a refusal: the time that was stated */
    WEAR_LENGTH,
};

/* The last place is shared by all objects without a row. */
static int64_t *wear_of(struct valve *valve, const struct parameter *row, enum writer writer)
{
    const struct dictionary *dictionary = valve->spec->type->dictionary;
    size_t rows = dictionary != NULL ? dictionary->row_count : 0;
    size_t place = row != NULL && dictionary != NULL ? (size_t)(row - dictionary->rows) : rows;
    return &valve->jobs->wear[WEAR_LENGTH * (WRITER_COUNT * place + writer)];
}

size_t jobs_wear_length(const struct valve_spec *spec)
{
    const struct dictionary *dictionary = spec->type->dictionary;
    return (size_t)WEAR_LENGTH * WRITER_COUNT *
           ((dictionary != NULL ? dictionary->row_count : 0) + 1);
}

/*
 * How many writes a spent budget must have regained before it is used again. A set-up or a backup
 * selects every bank, and a restore does so twice. With fewer, each try would spend them and fail.
 */
static int64_t writes_to_resume(const struct valve *valve, const struct parameter *row,
                                enum writer writer)
{
    const struct dictionary *dictionary = valve->spec->type->dictionary;
    if (writer == WRITER_BRIDGES || row == NULL ||
        row != dictionary_at(dictionary, dictionary->bank_selector)) {
        return 1;
    }
    int64_t banks = 1;
    for (size_t i = 0; i < dictionary->row_count; i++) {
        banks = later(banks, dictionary->rows[i].address.bank);
    }
    return writer == WRITER_CLI ? 2 * banks : banks;
}

static bool refuse_over_budget(struct valve *valve, const struct parameter *row, struct job *job,
                               int64_t wait_us, int64_t now_us)
{
    struct error warning = {ERROR_SOURCE_GATEWAY, 0, CLASS_WRITE_BUDGET, SEVERITY_WARNING,
                            .text = ""};
    text_format(warning.text, sizeof warning.text,
                "%s is written too often through %s; it is refused, to spare the EEPROM",
                row != NULL ? row->name : "An object",
                job->source == SOURCE_NONE ? "the configuration" : source_name(job->source));
    errors_add(valve, EVENT_RAISED, &warning, now_us);
    valve->jobs->budget_warning_until_us = now_us + BUDGET_WARNING_US;
    rules_publish(valve, now_us);
    int wait_s = (int)((wait_us + US_PER_S - 1) / US_PER_S);
    if (job->source == SOURCE_NONE) {
        /* This text stays in the valve's status while the time passes. */
        return job_fail(job, JOB_OVER_BUDGET,
                        "its EEPROM budget is spent; a reset is allowed in %d s, counted from this "
                        "error",
                        wait_s);
    }
    return job_fail(job, JOB_OVER_BUDGET,
                    "%sits EEPROM budget of %d writes, and one more every %d s, is spent; the next "
                    "is allowed in %d s",
                    job->write ? "" : "reading it writes a selector, and ",
                    is_local(job) ? LOCAL_WRITE_BURST : BRIDGE_WRITE_BURST,
                    is_local(job) ? LOCAL_WRITE_PERIOD_S : BRIDGE_WRITE_PERIOD_S, wait_s);
}

void jobs_advance(struct valve *valve, int64_t now_us)
{
    if (now_us >= valve->jobs->budget_warning_until_us) {
        valve->jobs->budget_warning_until_us = NEVER;
        errors_remove_own(valve, CLASS_WRITE_BUDGET, now_us);
    }
}

int64_t jobs_deadline(const struct valve *valve)
{
    return valve->jobs->budget_warning_until_us;
}

static bool spend_budget(struct valve *valve, const struct parameter *row, struct job *job,
                         int64_t now_us)
{
    enum writer writer = writer_of(job);
    int64_t *wear = wear_of(valve, row, writer);
    struct budget budget = {is_local(job) ? LOCAL_WRITE_BURST : BRIDGE_WRITE_BURST,
                            (is_local(job) ? LOCAL_WRITE_PERIOD_S : BRIDGE_WRITE_PERIOD_S) *
                                US_PER_S,
                            wear[WEAR_FULL_AT_US]};
    if (budget_ready_us(&budget, 1) > now_us) {
        wear[WEAR_RESUME_AT_US] = budget_ready_us(&budget, writes_to_resume(valve, row, writer));
    }
    if (wear[WEAR_RESUME_AT_US] > now_us) {
        return refuse_over_budget(valve, row, job, wear[WEAR_RESUME_AT_US] - now_us, now_us);
    }
    budget_spend(&budget, now_us);
    wear[WEAR_FULL_AT_US] = budget.full_at_us;
    return true;
}

bool permission_must_wait(const struct valve *valve, unsigned flags)
{
    return (flags & PARAMETER_SET_UP) != 0 && valve->rules->contact == CONTACT_READY &&
           valve->rules->motion == MOTION_HELD && valve->rules->feedbacks_until_settled > 0;
}

bool permission_allows_write(struct valve *valve, const struct parameter *row, unsigned flags,
                             struct job *job, int64_t now_us)
{
    if ((flags & PARAMETER_MOVES) != 0 && !rules_allow_calibration(valve, job)) {
        return false;
    }
    if (job->source != SOURCE_NONE && sets_owned_fallback(valve, flags, job) &&
        valve->rules->contact != CONTACT_READY) {
        return job_fail(job, JOB_NEEDS_OFF,
                        "the device is not under the gateway's control, and might follow it at "
                        "once; see `valvectl status`");
    }
    bool is_enabled = valve->rules->contact == CONTACT_READY && valve->rules->feedback.enabled;
    bool is_off = valve->rules->motion == MOTION_HELD && (!is_enabled || !is_owned(valve));
    if ((flags & PARAMETER_SET_UP) != 0 && !is_off) {
        return job_fail(job, JOB_NEEDS_OFF,
                        "it changes scaling or mapping, so the valve must be off first");
    }
    if ((flags & PARAMETER_SET_UP) != 0 && job->source != SOURCE_NONE &&
        !rules_group_is_held(valve)) {
        return job_fail(job, JOB_NEEDS_OFF,
                        "it changes scaling or mapping, so its whole group must be off first");
    }
    return (flags & PARAMETER_WEARS) == 0 || spend_budget(valve, row, job, now_us);
}
