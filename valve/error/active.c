#include "base/log.h"
#include "valve/model.h"

#include <string.h>

/* So many of a device's errors are logged at once, and after that one in each interval. */
#define LOGGED_BURST 100
#define LOGGED_INTERVAL_US (10 * US_PER_S)
/* A flood is over when this much of the budget has come back. */
#define FLOOD_CALM 6

void errors_init(struct valve *valve)
{
    valve->flood = (struct flood){.log_lines = {LOGGED_BURST, LOGGED_INTERVAL_US, 0}};
}

static void add_event(struct valve *valve, enum event_kind kind, const struct error *error,
                      int64_t now_us)
{
    struct event event = {.kind = kind, .valve = valve->index, .at_us = now_us, .error = *error};
    image_add_event(valve->around->image, &event);
}

static const struct error *find(const struct valve_detail *detail, const struct error *like)
{
    for (size_t i = 0; i < detail->error_count; i++) {
        if (error_is_same(&detail->errors[i], like)) {
            return &detail->errors[i];
        }
    }
    return NULL;
}

static void remove_at(struct valve *valve, size_t position, int64_t now_us)
{
    struct valve_detail *detail = &valve->detail;
    struct error *error = &detail->errors[position];
    struct error_marks *marks = &valve->marks[position];
    if (marks->is_held_back) {
        image_count_lost_events(valve->around->image, 2);
    } else if (!marks->yields_to_all_stop) {
        add_event(valve, EVENT_CLEARED, error, now_us);
    }
    if (error->source == ERROR_SOURCE_DEVICE && !marks->is_unlogged) {
        log_info("%s: 0x%0*X has cleared (%s)", valve->label, error_code_digits(error), error->code,
                 error->text);
    }
    detail->error_count--;
    memmove(error, error + 1, (detail->error_count - position) * sizeof *error);
    memmove(marks, marks + 1, (detail->error_count - position) * sizeof *marks);
    valve->detail_changed = true;
}

/* The device's oldest warning, or else its oldest fault. The gateway's own never fill the list. */
static size_t least_important(const struct valve_detail *detail)
{
    size_t choice = 0;
    bool chose_warning = false;
    for (size_t i = 0; i < detail->error_count; i++) {
        const struct error *error = &detail->errors[i];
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

static struct error_marks judge_flood(struct valve *valve, const struct error *error,
                                      int64_t now_us)
{
    struct flood *flood = &valve->flood;
    if (error->source != ERROR_SOURCE_DEVICE) {
        bool yields = error->class == CLASS_STOPPED && valve->recorded_all_stop != 0;
        return (struct error_marks){.yields_to_all_stop = yields};
    }
    if (budget_ready_us(&flood->log_lines, FLOOD_CALM) <= now_us) {
        flood->is_on = false;
    }
    if (budget_ready_us(&flood->log_lines, 1) <= now_us) {
        budget_spend(&flood->log_lines, now_us);
        return (struct error_marks){0};
    }
    if (!flood->is_on) {
        log_warning("%s: its errors keep coming, so only one in 10 s is logged", valve->label);
        flood->is_on = true;
    }
    return (struct error_marks){.is_unlogged = true,
                                .is_held_back = image_events_are_congested(valve->around->image)};
}

void errors_catch_up(struct valve *valve, int64_t now_us)
{
    for (size_t i = valve->detail.error_count; i-- > 0;) {
        struct error_marks *marks = &valve->marks[i];
        if (marks->is_held_back && !image_events_are_congested(valve->around->image)) {
            marks->is_held_back = false;
            add_event(valve, EVENT_FOUND, &valve->detail.errors[i], now_us);
        }
    }
}

bool errors_add(struct valve *valve, enum event_kind kind, const struct error *error,
                int64_t now_us)
{
    struct valve_detail *detail = &valve->detail;
    if (find(detail, error) != NULL) {
        return false;
    }
    if (detail->error_count == MAX_ACTIVE_ERRORS) {
        remove_at(valve, least_important(detail), now_us);
    }
    memmove(detail->errors + 1, detail->errors, detail->error_count * sizeof *error);
    detail->errors[0] = *error;
    struct error_marks *marks = valve->marks;
    memmove(marks + 1, marks, detail->error_count * sizeof *marks);
    marks[0] = judge_flood(valve, error, now_us);
    detail->error_count++;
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

static void remove_same(struct valve *valve, const struct error *like, int64_t now_us)
{
    const struct error *error = find(&valve->detail, like);
    if (error != NULL) {
        remove_at(valve, (size_t)(error - valve->detail.errors), now_us);
    }
}

const struct error *errors_find_own(const struct valve *valve, enum error_class class)
{
    const struct error like = {.source = ERROR_SOURCE_GATEWAY, .class = class};
    return find(&valve->detail, &like);
}

void errors_remove_own(struct valve *valve, enum error_class class, int64_t now_us)
{
    const struct error like = {.source = ERROR_SOURCE_GATEWAY, .class = class};
    remove_same(valve, &like, now_us);
}

void errors_remove_codeless(struct valve *valve, int64_t now_us)
{
    const struct error like = {.source = ERROR_SOURCE_DEVICE, .class = CLASS_OTHER};
    remove_same(valve, &like, now_us);
}

void errors_remove_warning(struct valve *valve, const struct error *error, int64_t now_us)
{
    const struct error *active = find(&valve->detail, error);
    if (active != NULL && active->severity == SEVERITY_WARNING) {
        remove_same(valve, error, now_us);
    }
}

void errors_mark_fault_if_running(struct valve *valve, const struct error *error)
{
    const struct error *active = find(&valve->detail, error);
    if (active != NULL && active->severity == SEVERITY_WARNING) {
        valve->marks[active - valve->detail.errors].is_fault_if_running = true;
    }
}

const struct error *errors_find_fault_if_running(const struct valve *valve)
{
    for (size_t i = 0; i < valve->detail.error_count; i++) {
        if (valve->marks[i].is_fault_if_running) {
            return &valve->detail.errors[i];
        }
    }
    return NULL;
}

static bool is_listed(uint32_t code, const uint32_t *codes, size_t count)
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
    for (size_t i = valve->detail.error_count; i-- > 0;) {
        const struct error *error = &valve->detail.errors[i];
        if (error->source == ERROR_SOURCE_DEVICE && !is_listed(error->code, codes, count)) {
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
    valve->marks[listed - valve->detail.errors].yields_to_all_stop = !returns;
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
    for (size_t i = 0; i < valve->detail.error_count; i++) {
        const struct error *error = &valve->detail.errors[i];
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

bool valve_wants_log_cleared(const struct valve *valve)
{
    return valve->log_clearing == LOG_CLEARING;
}

void valve_log_clearing_done(struct valve *valve, enum log_clearing outcome, int64_t now_us)
{
    valve->log_clearing = outcome;
    if (outcome == LOG_CLEARED) {
        errors_announce(valve, EVENT_LOG_CLEARED, now_us);
        log_info("%s: its own log of errors has been cleared", valve->label);
    }
    report_changes(valve, now_us);
}
