/* Rule 6: faults latch. */
#include "valve/rules.h"

#include "base/clock.h"

/* Time for an error message to follow the status, or for the driver to fetch the code. */
#define CODE_PATIENCE_US (500 * US_PER_MS)

void rules_latch(struct valve *valve, const struct error *cause)
{
    if (!is_owned(valve)) {
        return;
    }
    rules_stop_motion(valve, TRIP_DEVICE_FAULT);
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
    cause.source = SOURCE_DEVICE;
    rules_latch(valve, &cause);
    valve->code_due_us = now_us + CODE_PATIENCE_US;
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
        return "It stays enabled under the safe command; is another master on the bus?";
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
        rules_stop_motion(valve, TRIP_NOT_ENABLED);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
        errors_add(valve, EVENT_RAISED, &cause, now_us);
        rules_latch(valve, &cause);
    }
}

enum severity rules_severity_of(const struct valve *valve, const struct device_error *error)
{
    for (size_t i = 0; i < valve->spec->warning_count; i++) {
        if (valve->spec->warnings[i] == error->code) {
            return SEVERITY_WARNING;
        }
    }
    if (error->kind == ERROR_FAULT_IF_RUNNING) {
        /* What a valve without an owner was sent, another master has sent it. */
        bool runs = is_owned(valve) ? is_moving(valve) : !mode_is_stop(valve->sent.mode);
        return runs ? SEVERITY_FAULT : SEVERITY_WARNING;
    }
    return error->kind == ERROR_WARNING ? SEVERITY_WARNING : SEVERITY_FAULT;
}
