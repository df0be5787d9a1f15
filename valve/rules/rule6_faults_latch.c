/* Rule 6: a fault stays until a reset finds its cause gone. The device's errors arrive here. */
#include "valve/rules/private.h"

/* Time for an error message to follow the status, or for the driver to fetch the code. */
#define CODE_TIMEOUT_US (500 * US_PER_MS)

/* A pump controller itself reports a control error after this long (RE 30027-Z, 14.3.1.2). */
#define START_GRACE_US (1500 * US_PER_MS)

void rules_latch(struct valve *valve, const struct error *cause)
{
    if (!is_owned(valve)) {
        return;
    }
    rules_stop_motion(valve, TRIP_DEVICE_FAULT, "");
    if (!valve->rules->latched || valve->rules->code_due_us != NEVER) {
        writable(valve)->latch_cause = *cause;
    }
    writable(valve)->latched = true;
    writable(valve)->code_due_us = NEVER;
    valve->detail_changed = true;
}

static void latch_without_code(struct valve *valve, int64_t now_us)
{
    bool has_warning = errors_of_device(valve, SEVERITY_WARNING) != NULL;
    struct error cause = errors_make_own(
        CLASS_OTHER, has_warning ? "It is in its fault state, although its errors count as warnings"
                                 : "It is in its fault state, and gave no fault code");
    cause.source = ERROR_SOURCE_DEVICE;
    rules_blame_stall_for_watchdog(valve, cause.text, now_us);
    rules_latch(valve, &cause);
    writable(valve)->code_due_us = now_us + CODE_TIMEOUT_US;
}

void rules_record_codeless_fault(struct valve *valve, int64_t now_us)
{
    if (valve->rules->code_due_us != NEVER) {
        writable(valve)->code_due_us = NEVER;
        errors_add(valve, EVENT_RAISED, &valve->rules->latch_cause, now_us);
    }
}

void rules_unlatch(struct valve *valve, int64_t now_us)
{
    rules_record_codeless_fault(valve, now_us);
    if (valve->rules->latched) {
        errors_remove_codeless(valve, now_us);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
    writable(valve)->latched = false;
    valve->detail.memory.is_latched = false;
    valve->detail_changed = true;
}

static const char *explain_disobedience(const struct valve *valve)
{
    if (protocol_traits_of(bus_of(valve)->protocol).reports_flow) {
        return "It still reports flow or float under the safe command; check its spool and lever";
    }
    if (valve->spec->type->group_option != 0) {
        return "It stays in master/slave mode under the safe command; does it hear the gateway?";
    }
    return "It stays enabled under the safe command; does it hear the gateway, or another master?";
}

static const char *disobedience(const struct valve *valve, int64_t now_us)
{
    if (valve->rules->feedback.local_control) {
        return "It is under local control and ignores the bus; a reset sets it up again";
    }
    if (now_us >= valve->rules->disable_by_us) {
        return explain_disobedience(valve);
    }
    return NULL;
}

void rules_latch_present_faults(struct valve *valve, int64_t now_us)
{
    if (valve->rules->contact != CONTACT_READY || !is_owned(valve) || valve->rules->latched) {
        return;
    }
    const struct error *fault = errors_of_device(valve, SEVERITY_FAULT);
    const char *why = disobedience(valve, now_us);
    if (fault != NULL) {
        rules_latch(valve, fault);
    } else if (valve->rules->feedback.faulted) {
        latch_without_code(valve, now_us);
    } else if (why != NULL) {
        struct error cause = errors_make_own(CLASS_NOT_ENABLED, why);
        rules_stop_motion(valve, TRIP_NOT_ENABLED, why);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
        errors_add(valve, EVENT_RAISED, &cause, now_us);
        rules_latch(valve, &cause);
    }
}

static bool is_listed_as_warning(const struct valve *valve, uint32_t code)
{
    return error_code_is_listed(code, valve->spec->warnings, valve->spec->warning_count);
}

/* For a valve without an owner, `sent` is what another master has sent. */
static bool is_running(const struct valve *valve)
{
    return is_owned(valve) ? valve_is_moving(valve) : !mode_is_stop(valve->rules->sent.mode);
}

static enum severity severity_of(const struct valve *valve, const struct device_error *error)
{
    if (is_listed_as_warning(valve, error->code)) {
        return SEVERITY_WARNING;
    }
    if (error->kind == ERROR_FAULT_IF_RUNNING) {
        return is_running(valve) ? SEVERITY_FAULT : SEVERITY_WARNING;
    }
    return error->kind == ERROR_WARNING ? SEVERITY_WARNING : SEVERITY_FAULT;
}

/*
 * A jog of zeros is no start: it asks no more than the safe command, and a calibration may need the
 * motor off.
 */
int64_t rules_escalation_us(const struct valve *valve)
{
    bool asks_nothing = valve->rules->jog != 0 && rules_is_zero(&valve->rules->technician.command);
    bool is_started = is_running(valve) && !mode_is_stop(valve->rules->sent.mode) &&
                      valve->rules->motion != MOTION_SETTLING && !asks_nothing;
    return is_started && errors_find_fault_if_running(valve) != NULL
               ? valve->rules->started_at_us + START_GRACE_US
               : NEVER;
}

void rules_escalate_warnings(struct valve *valve, int64_t now_us)
{
    while (now_us >= rules_escalation_us(valve)) {
        struct error fault = *errors_find_fault_if_running(valve);
        fault.severity = SEVERITY_FAULT;
        errors_remove_warning(valve, &fault, now_us);
        errors_add(valve, EVENT_RAISED, &fault, now_us);
        rules_latch(valve, &fault);
    }
}

void valve_report_error(struct valve *valve, enum event_kind kind, const struct device_error *error,
                        uint8_t occurrences, int64_t now_us)
{
    struct error entry = {
        .source = ERROR_SOURCE_DEVICE,
        .code = error->code,
        .class = error->class,
        .severity = severity_of(valve, error),
        .occurrences = occurrences,
        .is_trouble_code = protocol_traits_of(bus_of(valve)->protocol).has_trouble_codes,
    };
    text_copy(entry.text, sizeof entry.text, error->text);
    bool is_watchdog =
        error->kind == ERROR_WATCHDOG ||
        (valve->spec->type->is_described && valve->spec->watchdog_error == error->code);
    if (is_watchdog && kind != EVENT_PAST) {
        rules_blame_stall_for_watchdog(valve, entry.text, now_us);
    }
    if (kind == EVENT_PAST) {
        errors_add_past(valve, &entry, now_us);
        return;
    }
    if (kind == EVENT_RAISED && entry.severity == SEVERITY_FAULT) {
        errors_remove_warning(valve, &entry, now_us);
    }
    bool is_new = errors_add(valve, kind, &entry, now_us);
    if (error->kind == ERROR_FAULT_IF_RUNNING && !is_listed_as_warning(valve, error->code)) {
        errors_mark_fault_if_running(valve, &entry);
    }
    if (is_watchdog && valve->rules->contact == CONTACT_STARTING) {
        writable(valve)->found_watchdog_fault = true;
    } else if (is_new && entry.severity == SEVERITY_FAULT) {
        rules_latch(valve, &entry);
    }
    rules_conclude(valve, now_us);
}

void valve_keep_errors(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us)
{
    errors_keep_device(valve, codes, count, now_us);
    rules_conclude(valve, now_us);
}

void valve_reset_done(struct valve *valve, int64_t now_us)
{
    writable(valve)->wants_reset = false;
    if (valve->rules->contact == CONTACT_STARTING) {
        rules_finish_starting(valve, now_us);
        rules_conclude(valve, now_us);
        return;
    }
    if (!valve->rules->feedback.faulted) {
        errors_remove_codeless(valve, now_us);
    }
    const struct error *fault = errors_of_device(valve, SEVERITY_FAULT);
    if (fault != NULL) {
        writable(valve)->latch_cause = *fault;
        valve->detail_changed = true;
    } else if (!valve->rules->feedback.faulted && disobedience(valve, now_us) == NULL) {
        rules_unlatch(valve, now_us);
    }
    log_info("%s: %s", valve->label,
             valve->rules->latched ? "the fault stays after a reset" : "the fault has been reset");
    rules_conclude(valve, now_us);
}

void valve_log_clearing_done(struct valve *valve, enum log_clearing outcome, int64_t now_us)
{
    writable(valve)->log_clearing = outcome;
    if (outcome == LOG_CLEARED) {
        errors_announce(valve, EVENT_LOG_CLEARED, now_us);
        log_info("%s: its own log of errors has been cleared", valve->label);
    }
    rules_publish(valve, now_us);
}
