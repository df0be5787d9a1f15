/*
 * Rule 4: the device watches the gateway. The driver reports here how the contact stands. No valve
 * starts before valve_online, which says that the device's watchdog is armed.
 */
#include "valve/rules/private.h"

#include <math.h>

static void set_contact(struct valve *valve, enum contact contact, int64_t now_us)
{
    if (valve->rules->contact == CONTACT_UNFIT) {
        errors_remove_own(valve, CLASS_WRONG_DEVICE, now_us);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
    bool was_bus_fault = valve->rules->unfit_class == CLASS_BUS_FAULT;
    writable(valve)->unfit_class = CLASS_NONE;
    if (was_bus_fault) {
        rules_clear_bus_fault(valve, now_us);
    }
    if (contact == CONTACT_READY || contact == CONTACT_UNFIT) {
        errors_remove_own(valve, CLASS_DEVICE_LOST, now_us);
        writable(valve)->stall.has_lost_device = false;
    }
    if (valve->rules->log_clearing == LOG_CLEARING) {
        writable(valve)->log_clearing = LOG_NO_ANSWER;
    }
    writable(valve)->contact = contact;
    writable(valve)->is_wrong_device = false;
    valve->detail_changed = true;
}

void valve_starting(struct valve *valve, int64_t now_us)
{
    rules_trip(valve, TRIP_DEVICE_LOST, "It is being set up again", now_us);
    set_contact(valve, CONTACT_STARTING, now_us);
    valve->detail.nominal_pressure_bar = 0;
    writable(valve)->found_watchdog_fault = false;
    writable(valve)->feedback_is_fresh = false;
    writable(valve)->disable_by_us = NEVER;
    rules_conclude(valve, now_us);
}

static enum trip trip_of_class(enum error_class class)
{
    if (class == CLASS_BUS_FAULT) {
        return TRIP_BUS_FAULT;
    }
    return class == CLASS_DEVICE_LOST ? TRIP_DEVICE_LOST : TRIP_NOT_ENABLED;
}

static void lose(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    struct rules *rules = writable(valve);
    if (is_contested(valve) && class == CLASS_BUS_FAULT) {
        rules->no_start_before_us = later(rules->no_start_before_us, rules->contested_until_us);
        rules->contested_until_us = NEVER;
        errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    }
    rules_stop_motion(valve, trip_of_class(class), why);
    set_contact(valve, CONTACT_NONE, now_us);
    jobs_interrupt(valve);
    rules_raise_own(valve, class, why, now_us);
    rules->feedback_is_fresh = false;
    rules->wants_reset = false;
    rules_conclude(valve, now_us);
}

void valve_restarted(struct valve *valve, int64_t now_us)
{
    /* The device's watchdog has restarted too. */
    writable(valve)->stall.has_lost_device = false;
    if (valve->rules->contact == CONTACT_READY) {
        lose(valve, CLASS_DEVICE_LOST, "It has restarted; check its supply", now_us);
    }
    jobs_interrupt(valve);
    rules_unlatch(valve, now_us);
    errors_keep_device(valve, NULL, 0, now_us);
    writable(valve)->wants_reset = false;
    valve_note_device_stopped(valve, false);
    rules_conclude(valve, now_us);
}

/*
 * A changeover must not bypass the limits. Its stored values are rounded like a client's, and
 * checked.
 */
static void check_changeover(struct valve *valve, const struct device_facts *facts)
{
    const struct valve_type *type = valve->spec->type;
    struct allowance *allowance = &writable(valve)->allowance;
    for (size_t i = 0; i < type->value_count; i++) {
        double steps = type->values[i]->steps_per_unit;
        double value = flip_sign(valve, i, round(facts->changeover[i] * steps) / steps);
        allowance->changeover[i] = facts->has_changeover ? value : NAN;
    }
    allowance->bars_changeover =
        command_find_excess(valve->spec, allowance, allowance->changeover) != MAX_VALUES;
}

/* A latch belongs to the device: it leaves with a replaced one, and arrives with a moved one. */
static void take_serial(struct valve *valve, uint32_t serial, int64_t now_us)
{
    struct device_memory *memory = &valve->detail.memory;
    bool is_new_here = serial != memory->serial;
    if (presets_note_serial(valve, serial, now_us)) {
        rules_unlatch(valve, now_us);
    }
    const struct error *cause =
        is_new_here ? image_find_latch(valve->image, valve->spec->type->name, serial) : NULL;
    if (cause != NULL) {
        rules_latch(valve, cause);
        memory->is_latched = true;
        memory->latch_cause = *cause;
    }
}

void valve_describe(struct valve *valve, const struct device_facts *facts, int64_t now_us)
{
    const struct valve_spec *spec = valve->spec;
    for (size_t i = 0; i < spec->type->value_count; i++) {
        struct range range = facts->ranges[i];
        if (i == 0 && spec->invert) {
            range = (struct range){-range.max, -range.min};
        }
        writable(valve)->allowance.limits[i].min = fmax(spec->limits[i].min, range.min);
        writable(valve)->allowance.limits[i].max = fmin(spec->limits[i].max, range.max);
    }
    writable(valve)->allowance.extra_modes = spec->extra_modes & facts->extra_modes;
    writable(valve)->allowance.terms = facts->terms;
    check_changeover(valve, facts);
    valve->rules->set->descriptions++;
    writable(valve)->feedback_life_us = valve_feedback_life_us(facts->feedback_period_us);
    writable(valve)->is_described = true;
    writable(valve)->has_parameters = facts->has_parameters;
    valve->detail.identity = facts->identity;
    take_serial(valve, facts->identity.serial, now_us);
    valve->detail.nominal_pressure_bar = facts->nominal_pressure_bar;
    valve->detail_changed = true;
    rules_conclude(valve, now_us);
}

void rules_finish_starting(struct valve *valve, int64_t now_us)
{
    set_contact(valve, CONTACT_READY, now_us);
    rules_latch_present_faults(valve, now_us);
    errors_announce(valve, EVENT_SETTLED, now_us);
    log_info("%s: online, state %s", valve->label, state_name(rules_state(valve)));
}

void valve_online(struct valve *valve, int64_t now_us)
{
    struct rules *rules = writable(valve);
    bool has_fault = rules->feedback.faulted || errors_of_device(valve, SEVERITY_FAULT) != NULL;
    if (is_owned(valve) && has_fault && rules->found_watchdog_fault && !rules->latched) {
        /* The one fault that is reset unasked: the gateway's own absence has caused it. */
        rules->wants_reset = true;
    } else {
        rules->wants_reset = rules->wants_reset && rules->latched;
        rules_finish_starting(valve, now_us);
    }
    rules_conclude(valve, now_us);
}

void valve_unfit(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    struct error error = errors_make_own(class, why);
    enum event_kind kind = valve_is_moving(valve) ? EVENT_RAISED : EVENT_FOUND;
    rules_stop_motion(valve, trip_of_class(class), why);
    set_contact(valve, CONTACT_UNFIT, now_us);
    writable(valve)->unfit_class = class;
    writable(valve)->is_wrong_device = class == CLASS_WRONG_DEVICE;
    errors_remove_own(valve, class, now_us);
    errors_add(valve, kind, &error, now_us);
    errors_announce(valve, EVENT_SETTLED, now_us);
    writable(valve)->wants_reset = false;
    rules_conclude(valve, now_us);
}

void valve_lost(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    if (valve->rules->contact == CONTACT_NONE && class == CLASS_DEVICE_LOST) {
        return;
    }
    char text[ERROR_TEXT_SIZE];
    text_copy(text, sizeof text, why);
    if (is_contested(valve) && class == CLASS_DEVICE_LOST) {
        /* The other controller is a likelier cause than a cable, and has its own error. */
        rules_drop_advice(text);
    }
    rules_blame_stall_for_loss(valve, text, now_us);
    lose(valve, class, text, now_us);
}

void valve_bus_is_back(struct valve *valve, int64_t now_us)
{
    rules_clear_bus_fault(valve, now_us);
    rules_conclude(valve, now_us);
}
