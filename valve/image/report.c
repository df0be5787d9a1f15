/* Copies a valve's state into the process image. It decides nothing. */
#include "valve/error/active.h"
#include "valve/rules/rules.h"

#include <math.h>

static struct error current_error(const struct valve *valve)
{
    if (valve->rules->latched && valve->rules->contact == CONTACT_READY) {
        return valve->rules->latch_cause;
    }
    /* Another controller on its bus may be the cause of the other errors. */
    const struct error *contest = errors_find_own(valve, CLASS_BUS_FAULT);
    if (is_contested(valve) && contest != NULL) {
        return *contest;
    }
    const struct valve_detail *detail = &valve->detail;
    for (size_t i = 0; i < detail->error_count; i++) {
        if (detail->errors[i].severity == SEVERITY_FAULT) {
            return detail->errors[i];
        }
    }
    return detail->error_count > 0 ? detail->errors[0] : (struct error){.class = CLASS_NONE};
}

static void write_detail(struct valve *valve)
{
    errors_fill_detail(valve);
    valve->detail.current = current_error(valve);
    valve->detail_revision++;
    valve->detail_changed = false;
    image_write_detail(valve->image, valve->index, &valve->detail);
}

static bool has_warning(const struct valve_detail *detail)
{
    for (size_t i = 0; i < detail->error_count; i++) {
        if (detail->errors[i].severity == SEVERITY_WARNING) {
            return true;
        }
    }
    return false;
}

void report_valve(struct valve *valve, int64_t now_us)
{
    const struct rules *rules = valve->rules;
    if (valve->detail_changed) {
        write_detail(valve);
    }
    const struct feedback *feedback = &rules->feedback;
    bool is_overheard = !is_owned(valve) && rules->has_sent;
    struct valve_status status = {
        .state = rules->shown_state,
        .trip = rules->trip,
        .ready = rules_would_start(valve, now_us),
        .is_safe = rules_is_seen_safe(valve),
        .unproven = rules_unproven_stop(valve),
        .stall_blamed_until_us = rules->stall.blamed_until_us,
        .device_mode = feedback->mode,
        .target_reached = feedback->target_reached,
        .ramp_running = feedback->ramp_running,
        .pressure_control = feedback->pressure_control,
        .local_control = feedback->local_control,
        .status_word = feedback->status_word,
        .feedback_at_us = rules->feedback_at_us,
        .feedback_life_us = rules->feedback_is_fresh ? rules->feedback_life_us : 0,
        .live = rules->live,
        .live_until_us = rules->contact == CONTACT_READY ? rules->live_until_us : INT64_MIN,
        .changeover = rules->changeover.state,
        .commanded = rules->commanded || is_overheard,
        .owner_mode = is_overheard ? rules->sent.mode : rules->owner.command.mode,
        .refusal = rules->refusal,
        .allowance = rules->allowance,
        .warning = has_warning(&valve->detail),
        .error_count = (uint8_t)valve->detail.error_count,
        .error_class = valve->detail.current.class,
        .error_code = valve->detail.current.code,
        .jog = rules->jog,
        .jog_end = rules->jog_end,
        .is_confirmed = rules->motion == MOTION_CONFIRMED,
        .resetting = rules->wants_reset,
        .reserved = rules->is_reserved,
        .log_clearing = rules->log_clearing,
        .detail_revision = valve->detail_revision,
    };
    for (size_t i = 0; i < MAX_VALUES; i++) {
        bool exists = i < valve_type_actual_count(valve->spec->type);
        bool was_sent = i < valve->spec->type->value_count && rules->has_sent;
        status.actual[i] = exists ? flip_sign(valve, i, feedback->actual[i]) : NAN;
        status.sent[i] = was_sent ? flip_sign(valve, i, rules->sent.values[i]) : NAN;
    }
    image_write_valve(valve->image, valve->index, &status);
}
