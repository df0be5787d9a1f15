/* The list of a valve's active errors. Only this file knows how it is stored. */
#include "valve/error/active.h"

#include "base/budget.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/rules/rules.h"

#include <stdlib.h>
#include <string.h>

/* A device may log this many errors at once, and after that one in each interval. */
#define LOGGED_BURST 100
#define LOGGED_INTERVAL_US (10 * US_PER_S)
/* A flood is over when this much of the budget has come back. */
#define FLOOD_END 6

struct error_marks {
    bool is_fault_if_running;
    bool is_unlogged;
    bool is_held_back;       /* its event has not been queued */
    bool yields_to_all_stop; /* all-stop's event has its place in the history */
};

struct active_errors {
    size_t count;
    struct error list[MAX_ACTIVE_ERRORS];        /* newest first */
    struct error_marks marks[MAX_ACTIVE_ERRORS]; /* by position in `list` */
    struct budget log_lines; /* so that a flood of errors fills neither the log nor the queue */
    bool is_flooded;
};

struct active_errors *errors_create(void)
{
    struct active_errors *errors = calloc(1, sizeof *errors);
    if (errors != NULL) {
        errors->log_lines = (struct budget){LOGGED_BURST, LOGGED_INTERVAL_US, 0};
    }
    return errors;
}

struct error errors_make_own(enum error_class class, const char *text)
{
    struct error error = {
        .source = ERROR_SOURCE_GATEWAY, .class = class, .severity = SEVERITY_FAULT};
    text_copy(error.text, sizeof error.text, text);
    return error;
}

void errors_fill_detail(struct valve *valve)
{
    valve->detail.error_count = valve->errors->count;
    memcpy(valve->detail.errors, valve->errors->list, sizeof valve->detail.errors);
}

static void add_event(struct valve *valve, enum event_kind kind, const struct error *error,
                      int64_t now_us)
{
    struct event event = {.kind = kind, .valve = valve->index, .at_us = now_us, .error = *error};
    image_add_event(valve->image, &event);
}

static const struct error *find(const struct active_errors *errors, const struct error *like)
{
    for (size_t i = 0; i < errors->count; i++) {
        if (error_is_same(&errors->list[i], like)) {
            return &errors->list[i];
        }
    }
    return NULL;
}

static void remove_at(struct valve *valve, size_t position, int64_t now_us)
{
    struct active_errors *errors = valve->errors;
    struct error *error = &errors->list[position];
    struct error_marks *marks = &valve->errors->marks[position];
    if (marks->is_held_back) {
        image_count_lost_events(valve->image, 2);
    } else if (!marks->yields_to_all_stop) {
        add_event(valve, EVENT_CLEARED, error, now_us);
    }
    if (error->source == ERROR_SOURCE_DEVICE && !marks->is_unlogged) {
        log_info("%s: 0x%0*X has cleared (%s)", valve->label, error_code_digits(error), error->code,
                 error->text);
    }
    errors->count--;
    memmove(error, error + 1, (errors->count - position) * sizeof *error);
    memmove(marks, marks + 1, (errors->count - position) * sizeof *marks);
    valve->detail_changed = true;
}

/* The device's oldest warning, or else its oldest fault. The gateway's own never fill the list. */
static size_t least_important(const struct active_errors *errors)
{
    size_t choice = 0;
    bool chose_warning = false;
    for (size_t i = 0; i < errors->count; i++) {
        const struct error *error = &errors->list[i];
        bool is_warning = error->severity == SEVERITY_WARNING;
        if (error->source == ERROR_SOURCE_DEVICE && (is_warning || !chose_warning)) {
            choice = i;
            chose_warning = is_warning;
        }
    }
    return choice;
}

static void log_raised(const struct valve *valve, const struct error *error)
{
    if (error->source == ERROR_SOURCE_GATEWAY) {
        log_warning("%s: %s", valve->label, error->text);
    } else {
        log_warning("%s: %s 0x%0*X: %s", valve->label, severity_name(error->severity),
                    error_code_digits(error), error->code, error->text);
    }
}

static struct error_marks check_flood(struct valve *valve, const struct error *error,
                                      int64_t now_us)
{
    struct active_errors *errors = valve->errors;
    if (error->source != ERROR_SOURCE_DEVICE) {
        bool yields = error->class == CLASS_STOPPED && valve->rules->recorded_all_stop != 0;
        return (struct error_marks){.yields_to_all_stop = yields};
    }
    if (budget_ready_us(&errors->log_lines, FLOOD_END) <= now_us) {
        errors->is_flooded = false;
    }
    if (budget_ready_us(&errors->log_lines, 1) <= now_us) {
        budget_spend(&errors->log_lines, now_us);
        return (struct error_marks){0};
    }
    if (!errors->is_flooded) {
        log_warning("%s: its errors keep coming, so only one in 10 s is logged", valve->label);
        errors->is_flooded = true;
    }
    return (struct error_marks){.is_unlogged = true,
                                .is_held_back = image_events_are_congested(valve->image)};
}

void errors_catch_up(struct valve *valve, int64_t now_us)
{
    for (size_t i = valve->errors->count; i-- > 0;) {
        struct error_marks *marks = &valve->errors->marks[i];
        if (marks->is_held_back && !image_events_are_congested(valve->image)) {
            marks->is_held_back = false;
            add_event(valve, EVENT_FOUND, &valve->errors->list[i], now_us);
        }
    }
}

bool errors_add(struct valve *valve, enum event_kind kind, const struct error *error,
                int64_t now_us)
{
    struct active_errors *errors = valve->errors;
    if (find(errors, error) != NULL) {
        return false;
    }
    if (errors->count == MAX_ACTIVE_ERRORS) {
        remove_at(valve, least_important(errors), now_us);
    }
    memmove(errors->list + 1, errors->list, errors->count * sizeof *error);
    errors->list[0] = *error;
    struct error_marks *marks = valve->errors->marks;
    memmove(marks + 1, marks, errors->count * sizeof *marks);
    marks[0] = check_flood(valve, error, now_us);
    errors->count++;
    valve->detail_changed = true;
    if (!marks[0].is_held_back && !marks[0].yields_to_all_stop) {
        add_event(valve, kind, error, now_us);
    }
    if (!marks[0].is_unlogged) {
        log_raised(valve, error);
    }
    return true;
}

void errors_add_past(struct valve *valve, const struct error *error, int64_t now_us)
{
    add_event(valve, EVENT_PAST, error, now_us);
}

static void remove_found(struct valve *valve, const struct error *error, int64_t now_us)
{
    if (error != NULL) {
        remove_at(valve, (size_t)(error - valve->errors->list), now_us);
    }
}

const struct error *errors_find_own(const struct valve *valve, enum error_class class)
{
    const struct error like = {.source = ERROR_SOURCE_GATEWAY, .class = class};
    return find(valve->errors, &like);
}

void errors_remove_own(struct valve *valve, enum error_class class, int64_t now_us)
{
    remove_found(valve, errors_find_own(valve, class), now_us);
}

void errors_remove_codeless(struct valve *valve, int64_t now_us)
{
    const struct error like = {.source = ERROR_SOURCE_DEVICE, .class = CLASS_OTHER};
    remove_found(valve, find(valve->errors, &like), now_us);
}

void errors_remove_warning(struct valve *valve, const struct error *error, int64_t now_us)
{
    const struct error *active = find(valve->errors, error);
    if (active != NULL && active->severity == SEVERITY_WARNING) {
        remove_found(valve, active, now_us);
    }
}

void errors_mark_fault_if_running(struct valve *valve, const struct error *error)
{
    const struct error *active = find(valve->errors, error);
    if (active != NULL && active->severity == SEVERITY_WARNING) {
        valve->errors->marks[active - valve->errors->list].is_fault_if_running = true;
    }
}

const struct error *errors_find_fault_if_running(const struct valve *valve)
{
    for (size_t i = 0; i < valve->errors->count; i++) {
        if (valve->errors->marks[i].is_fault_if_running) {
            return &valve->errors->list[i];
        }
    }
    return NULL;
}

bool error_code_is_listed(uint32_t code, const uint32_t *codes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (codes[i] == code) {
            return true;
        }
    }
    return false;
}

void errors_keep_device(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us)
{
    for (size_t i = valve->errors->count; i-- > 0;) {
        const struct error *error = &valve->errors->list[i];
        if (error->source == ERROR_SOURCE_DEVICE &&
            !error_code_is_listed(error->code, codes, count)) {
            remove_at(valve, i, now_us);
        }
    }
}

void errors_record_all_stop(struct valve *valve, enum event_kind kind, const struct error *error,
                            int64_t at_us)
{
    add_event(valve, kind, error, at_us);
    const struct error *listed = errors_find_own(valve, CLASS_STOPPED);
    if (listed == NULL) {
        return;
    }
    /* The trip by all-stop itself needs no second event. An emergency stop that goes on does. */
    bool returns = kind == EVENT_CLEARED && strcmp(listed->text, EMERGENCY_STOP_TEXT) == 0;
    valve->errors->marks[listed - valve->errors->list].yields_to_all_stop = !returns;
    if (returns) {
        add_event(valve, EVENT_FOUND, listed, at_us);
    }
}

void errors_announce(struct valve *valve, enum event_kind kind, int64_t now_us)
{
    const struct error none = {.class = CLASS_NONE};
    add_event(valve, kind, &none, now_us);
}

const struct error *errors_of_device(const struct valve *valve, enum severity severity)
{
    for (size_t i = 0; i < valve->errors->count; i++) {
        const struct error *error = &valve->errors->list[i];
        if (error->source == ERROR_SOURCE_DEVICE && error->severity >= severity) {
            return error;
        }
    }
    return NULL;
}

const struct device_error *device_error_find(const struct device_error *errors, size_t count,
                                             uint32_t code)
{
    for (size_t i = 0; i < count; i++) {
        if (errors[i].code == code) {
            return &errors[i];
        }
    }
    return NULL;
}
