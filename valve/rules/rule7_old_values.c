/*
 * Rule 7: old values never look live. Feedback arrives and expires here. Readers of the image check
 * its age again, with valve_status_age.
 */
#include "valve/rules/private.h"

#define FEEDBACK_LIFE_PERIODS 3
#define MIN_FEEDBACK_LIFE_US (100 * US_PER_MS)

int64_t valve_feedback_life_us(int64_t period_us)
{
    return later(FEEDBACK_LIFE_PERIODS * period_us, MIN_FEEDBACK_LIFE_US);
}

void rules_expire_feedback(struct valve *valve, int64_t now_us)
{
    struct rules *rules = writable(valve);
    if (rules->feedback_is_fresh && now_us - rules->feedback_at_us >= rules->feedback_life_us) {
        rules->feedback_is_fresh = false;
        rules->disable_by_us = NEVER;
    }
}

void valve_feedback(struct valve *valve, const struct feedback *feedback, int64_t now_us)
{
    /* Feedback that comes too late must not hide the gap before it. */
    rules_enforce(valve, now_us);

    bool under_safe_command = mode_is_stop(valve->rules->sent.mode);
    /* A calibration that is still starting must get the safe command too. */
    if (under_safe_command && valve->rules->feedbacks_until_settled > 0 &&
        !jobs_is_starting_calibration(valve)) {
        writable(valve)->feedbacks_until_settled--;
    }
    if (!under_safe_command || !feedback->enabled || is_contested(valve)) {
        writable(valve)->disable_by_us = NEVER;
    } else if (valve->rules->disable_by_us == NEVER) {
        writable(valve)->disable_by_us = now_us + rules_confirm_time_us(valve);
    }
    if (!valve->rules->feedback_is_fresh && valve->rules->contact == CONTACT_READY) {
        errors_remove_own(valve, CLASS_DEVICE_LOST, now_us);
    }
    writable(valve)->feedback = *feedback;
    writable(valve)->feedback_at_us = now_us;
    writable(valve)->feedback_is_fresh = true;
    changeover_note_feedback(valve);
    rules_conclude(valve, now_us);
}

void valve_live_values(struct valve *valve, const struct live_values *values, int64_t period_us,
                       int64_t now_us)
{
    writable(valve)->live = *values;
    writable(valve)->live_until_us = now_us + valve_feedback_life_us(period_us);
    rules_publish(valve, now_us);
}
