/* Rule 6: faults latch. */
#include "valve/rules/rules.h"

#include "base/clock.h"

/* Time for an error message to follow the status, or for the driver to fetch the code. */
#define CODE_TIMEOUT_US (500 * US_PER_MS)

/* A SYDFEC itself reports a control error after this long (RE 30027-Z, 14.3.1.2). */
#define START_GRACE_US (1500 * US_PER_MS)

void rules_latch(struct valve *valve, const struct error *cause)
{
    if (!is_owned(valve)) {
        return;
    }
    rules_stop_motion(valve, TRIP_DEVICE_FAULT, "");
    if (!valve->latched || valve->code_due_us != NEVER) {
        valve->latch_cause = *cause;
    }
    valve->latched = true;
    valve->code_due_us = NEVER;
    valve->detail_changed = true;
}

static void latch_without_code(struct valve *valve, int64_t now_us)
{
    bool has_warning = errors_of_device(valve, SEVERITY_WARNING) != NULL;
    struct error cause = rules_own_error(
        CLASS_OTHER, has_warning ? "It is in its fault state, although its errors count as warnings"
                                 : "It is in its fault state, and gave no fault code");
    cause.source = ERROR_SOURCE_DEVICE;
    rules_blame_stall_for_watchdog(valve, cause.text, now_us);
    rules_latch(valve, &cause);
    valve->code_due_us = now_us + CODE_TIMEOUT_US;
}

void rules_record_codeless_fault(struct valve *valve, int64_t now_us)
{
    if (valve->code_due_us != NEVER) {
        valve->code_due_us = NEVER;
        errors_add(valve, EVENT_RAISED, &valve->latch_cause, now_us);
    }
}

void rules_unlatch(struct valve *valve, int64_t now_us)
{
    rules_record_codeless_fault(valve, now_us);
    if (valve->latched) {
        errors_remove_codeless(valve, now_us);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
    valve->latched = false;
    valve->detail.memory.is_latched = false;
    valve->detail_changed = true;
}

const char *rules_disobedience(const struct valve *valve, int64_t now_us)
{
    if (valve->feedback.local_control) {
        return "It is under local control and ignores the bus; a reset sets it up again";
    }
    if (now_us >= valve->disable_by_us) {
        return rules_explain_defiance(valve);
    }
    return NULL;
}

void rules_latch_present_faults(struct valve *valve, int64_t now_us)
{
    if (valve->contact != CONTACT_READY || !is_owned(valve) || valve->latched) {
        return;
    }
    const struct error *fault = errors_of_device(valve, SEVERITY_FAULT);
    const char *why = rules_disobedience(valve, now_us);
    if (fault != NULL) {
        rules_latch(valve, fault);
    } else if (valve->feedback.faulted) {
        latch_without_code(valve, now_us);
    } else if (why != NULL) {
        struct error cause = rules_own_error(CLASS_NOT_ENABLED, why);
        rules_stop_motion(valve, TRIP_NOT_ENABLED, why);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
        errors_add(valve, EVENT_RAISED, &cause, now_us);
        rules_latch(valve, &cause);
    }
}

static bool is_listed_as_warning(const struct valve *valve, uint32_t code)
{
    for (size_t i = 0; i < valve->spec->warning_count; i++) {
        if (valve->spec->warnings[i] == code) {
            return true;
        }
    }
    return false;
}

/* What a valve without an owner was sent, another master has sent it. */
static bool is_running(const struct valve *valve)
{
    return is_owned(valve) ? is_moving(valve) : !mode_is_stop(valve->sent.mode);
}

enum severity rules_severity_of(const struct valve *valve, const struct device_error *error)
{
    if (is_listed_as_warning(valve, error->code)) {
        return SEVERITY_WARNING;
    }
    if (error->kind == ERROR_FAULT_IF_RUNNING) {
        return is_running(valve) ? SEVERITY_FAULT : SEVERITY_WARNING;
    }
    return error->kind == ERROR_WARNING ? SEVERITY_WARNING : SEVERITY_FAULT;
}

bool rules_is_fault_if_running(const struct valve *valve, const struct device_error *error)
{
    return error->kind == ERROR_FAULT_IF_RUNNING && !is_listed_as_warning(valve, error->code);
}

/* A jog of zeros asks no more than the safe command. A calibration may need the motor off. */
int64_t rules_escalation_us(const struct valve *valve)
{
    bool asks_nothing = valve->jog != 0 && rules_is_zero(&valve->technician.command);
    bool is_started = is_running(valve) && !mode_is_stop(valve->sent.mode) &&
                      valve->motion != MOTION_SETTLING && !asks_nothing;
    return is_started && errors_find_fault_if_running(valve) != NULL
               ? valve->started_at_us + START_GRACE_US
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
