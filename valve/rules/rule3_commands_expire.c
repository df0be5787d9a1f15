/* Rule 3: a moving valve trips when its owner, or the jog, has been silent for too long. */
#include "valve/rules/private.h"

int64_t rules_expiry_us(const struct valve *valve)
{
    return valve->rules->jog != 0 ? valve->rules->technician.expires_us
                                  : valve->rules->owner.expires_us;
}

void rules_feed_owner(struct valve *valve, int64_t at_us)
{
    writable(valve)->owner.expires_us = at_us + ms_to_us(valve->spec->command_timeout_ms);
}

static void trip_for_timeout(struct valve *valve, int64_t now_us)
{
    bool is_jog = valve->rules->jog != 0;
    bool was_refused = !is_jog && valve->rules->refusal != REFUSAL_NONE;
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No accepted command from %s for %u ms%s%s",
                source_name(is_jog ? SOURCE_CLI : valve->spec->control),
                is_jog ? JOG_TIMEOUT_MS : valve->spec->command_timeout_ms,
                was_refused ? "; refused " : "", was_refused ? valve->rules->refusal_text : "");
    bool has_cause = was_refused || rules_blame_stall_for_timeout(valve, why, now_us);
    rules_stop_motion(valve, TRIP_COMMAND_TIMEOUT, has_cause ? why : "");
    rules_record_trip(valve, TRIP_COMMAND_TIMEOUT, why, now_us);
}

void rules_expire_command(struct valve *valve, int64_t as_of_us, int64_t now_us)
{
    if (valve_is_moving(valve) && as_of_us >= rules_expiry_us(valve)) {
        trip_for_timeout(valve, now_us);
    }
}
