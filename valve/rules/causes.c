/* The words for the trips that the rules decide on. Each says only what has been seen. */
#include "valve/rules/rules.h"

#include "base/clock.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

static int as_ms(int64_t us)
{
    return (int)(us / US_PER_MS);
}

/* ---- The device ---- */

static void trip_for_device(struct valve *valve, enum trip reason, char why[ERROR_TEXT_SIZE],
                            int64_t now_us)
{
    rules_blame_stall_for_loss(valve, why, now_us);
    rules_trip(valve, reason, why, now_us);
}

void rules_trip_for_feedback(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No %s for %d ms; check its supply and cable",
                valve->spec->lacks_feedback ? "answer to guarding" : "actual values",
                as_ms(valve->feedback_life_us));
    trip_for_device(valve, TRIP_DEVICE_LOST, why, now_us);
}

void rules_trip_for_limits(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "Its %s controller is off, so its limits cannot be kept",
                valve->spec->type->values[0]->name);
    rules_trip(valve, TRIP_NOT_ENABLED, why, now_us);
}

static const char *enable_advice(const struct valve *valve)
{
    if (valve->spec->type->has_enable_input) {
        return "; check its enable input";
    }
    return valve->spec->type->is_described ? "; check its enable input, if it has one" : "";
}

static void explain_missing_enable(const struct valve *valve, char why[ERROR_TEXT_SIZE])
{
    const struct feedback *feedback = &valve->feedback;
    int waited_ms = as_ms(rules_confirm_time_us(valve));
    bool has_stop_to_show = feedback->enabled || valve->feedbacks_until_settled > 0;
    if (valve->motion == MOTION_SETTLING && has_stop_to_show) {
        text_format(why, ERROR_TEXT_SIZE,
                    "It did not show its last stop within %d ms, so it was not started", waited_ms);
    } else if (feedback->mode == MODE_EMERGENCY_STOP) {
        text_copy(why, ERROR_TEXT_SIZE, "It reports that it is in its emergency stop");
    } else if (rules_asks_to_couple(valve) && !valve->membership.is_coupled) {
        text_format(why, ERROR_TEXT_SIZE, "It did not take its part in the group within %d ms",
                    waited_ms);
    } else if (mode_is_stop(valve->sent.mode) && valve->motion != MOTION_CONFIRMED) {
        text_format(why, ERROR_TEXT_SIZE, "The gateway could not send it the start within %d ms",
                    waited_ms);
    } else {
        text_format(why, ERROR_TEXT_SIZE, "It %s (status word 0x%04X)%s",
                    valve->motion == MOTION_CONFIRMED ? "dropped its enable"
                                                      : "did not confirm the enable",
                    feedback->status_word, enable_advice(valve));
    }
}

void rules_trip_for_enable(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    explain_missing_enable(valve, why);
    trip_for_device(valve, TRIP_NOT_ENABLED, why, now_us);
}

const char *rules_explain_defiance(const struct valve *valve)
{
    if (bus_traits(valve).reports_flow) {
        return "It still reports flow or float under the safe command; check its spool and lever";
    }
    if (valve->spec->type->group_option != 0) {
        return "It stays in master/slave mode under the safe command; does it hear the gateway?";
    }
    return "It stays enabled under the safe command; does it hear the gateway, or another master?";
}

/* ---- The owner ---- */

/* False if the bridge has refused it for something that the command itself does not show. */
static bool explain_command(const struct valve *valve, const struct command *command,
                            enum refusal refusal, char *out, size_t size)
{
    bool is_missing = (refusal == REFUSAL_VALUE_1 && isnan(command->values[0])) ||
                      (refusal == REFUSAL_VALUE_2 && isnan(command->values[1]));
    if (is_missing || command_check(valve->spec, &valve->allowance, command) != refusal) {
        text_copy(out, size, refusal_in_words(refusal));
        return false;
    }
    command_explain(valve->spec, &valve->allowance, command, out, size);
    return true;
}

/* A long name is cut, so that the value and the limit behind it are not. */
static void name_valve(const struct valve *valve, const char *flaw, char *out, size_t size)
{
    char name[NAME_SIZE];
    int64_t room = (int64_t)size - (int64_t)strlen(flaw) - (int64_t)strlen("for : ");
    text_copy(name, (size_t)earlier(later(room, NAME_SIZE / 4), NAME_SIZE), valve->spec->name);
    text_format(out, size, "for %s: %s", name, flaw);
}

bool rules_explain_refusal(const struct valve *valve, const struct request *request,
                           enum refusal refusal, char out[REFUSAL_TEXT_SIZE])
{
    const struct culprit *culprit = &request->culprit;
    if (refusal == REFUSAL_REST_OF_REQUEST && culprit->kind == CULPRIT_NUMBERED_PART) {
        text_format(out, REFUSAL_TEXT_SIZE, "for a bad %s %u in the same request", culprit->part,
                    culprit->number);
        return true;
    }
    if (refusal == REFUSAL_REST_OF_REQUEST && culprit->kind == CULPRIT_PART) {
        text_format(out, REFUSAL_TEXT_SIZE, "for a bad %s in the same request", culprit->part);
        return true;
    }
    if (refusal == REFUSAL_REST_OF_REQUEST && culprit->kind == CULPRIT_VALVE) {
        valve = &valve->around->valves[culprit->number];
        refusal = culprit->refusal;
    }
    char flaw[REFUSAL_TEXT_SIZE];
    bool is_exact = explain_command(valve, &request->command, refusal, flaw, sizeof flaw);
    name_valve(valve, flaw, out, REFUSAL_TEXT_SIZE);
    return is_exact;
}

void rules_trip_for_timeout(struct valve *valve, int64_t now_us)
{
    bool is_jog = valve->jog != 0;
    bool was_refused = !is_jog && valve->refusal != REFUSAL_NONE;
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No accepted command from %s for %u ms%s%s",
                source_name(is_jog ? SOURCE_CLI : valve->spec->control),
                is_jog ? JOG_TIMEOUT_MS : valve->spec->command_timeout_ms,
                was_refused ? "; refused " : "", was_refused ? valve->refusal_text : "");
    bool has_cause = was_refused || rules_blame_stall_for_timeout(valve, why, now_us);
    rules_stop_motion(valve, TRIP_COMMAND_TIMEOUT, has_cause ? why : "");
    rules_record_trip(valve, TRIP_COMMAND_TIMEOUT, why, now_us);
}
