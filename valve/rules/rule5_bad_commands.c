/* Rule 5: a bad command is refused and changes nothing, and a stop always works. */
#include "valve/rules/private.h"

#include <math.h>
#include <string.h>

/* False if the bridge has refused the command for a reason that the command does not show. */
static bool explain_command(const struct valve *valve, const struct command *command,
                            enum refusal refusal, char *out, size_t size)
{
    bool is_missing = (refusal == REFUSAL_VALUE_1 && isnan(command->values[0])) ||
                      (refusal == REFUSAL_VALUE_2 && isnan(command->values[1]));
    if (is_missing || command_check(valve->spec, &valve->rules->allowance, command) != refusal) {
        text_copy(out, size, refusal_in_words(refusal));
        return false;
    }
    command_explain(valve->spec, &valve->rules->allowance, command, out, size);
    return true;
}

/* A long name is cut, so that the value and the limit after it still fit. */
static void name_valve(const struct valve *valve, const char *reason, char *out, size_t size)
{
    char name[NAME_SIZE];
    int64_t room = (int64_t)size - (int64_t)strlen(reason) - (int64_t)strlen("for : ");
    text_copy(name, (size_t)earlier(later(room, NAME_SIZE / 4), NAME_SIZE), valve->spec->name);
    text_format(out, size, "for %s: %s", name, reason);
}

static bool explain_refusal(const struct valve *valve, const struct request *request,
                            enum refusal refusal, char out[REFUSAL_TEXT_SIZE])
{
    const struct bad_part *bad_part = &request->bad_part;
    if (refusal == REFUSAL_REST_OF_REQUEST && bad_part->kind == BAD_PART_NUMBERED) {
        text_format(out, REFUSAL_TEXT_SIZE, "for a bad %s %u in the same request", bad_part->name,
                    bad_part->number);
        return true;
    }
    if (refusal == REFUSAL_REST_OF_REQUEST && bad_part->kind == BAD_PART_NAMED) {
        text_format(out, REFUSAL_TEXT_SIZE, "for a bad %s in the same request", bad_part->name);
        return true;
    }
    if (refusal == REFUSAL_REST_OF_REQUEST && bad_part->kind == BAD_PART_VALVE) {
        valve = valve_set_at(valve->rules->set, bad_part->number);
        refusal = bad_part->refusal;
    }
    char reason[REFUSAL_TEXT_SIZE];
    bool is_exact = explain_command(valve, &request->command, refusal, reason, sizeof reason);
    name_valve(valve, reason, out, REFUSAL_TEXT_SIZE);
    return is_exact;
}

static bool is_refused_again(const struct valve *valve, const struct request *request,
                             enum refusal refusal)
{
    const struct request *last = &valve->rules->refused;
    return valve->rules->refusal == refusal && command_is_same(&last->command, &request->command) &&
           last->bad_part.kind == request->bad_part.kind &&
           last->bad_part.name == request->bad_part.name &&
           last->bad_part.number == request->bad_part.number;
}

/*
 * A bridge may go on refusing for a value that it no longer passes on. The exact text then stays.
 */
static void note_refusal_text(struct valve *valve, const struct request *request,
                              enum refusal refusal)
{
    char text[REFUSAL_TEXT_SIZE];
    bool is_exact = explain_refusal(valve, request, refusal, text);
    if (is_exact || refusal != valve->rules->refusal || refusal == REFUSAL_REST_OF_REQUEST) {
        memcpy(writable(valve)->refusal_text, text, sizeof text);
    }
    writable(valve)->refused = *request;
}

void rules_refuse(struct valve *valve, const struct request *request, enum refusal refusal)
{
    struct rules *rules = writable(valve);
    if (!is_refused_again(valve, request, refusal)) {
        note_refusal_text(valve, request, refusal);
    }
    if (rules->refusal == REFUSAL_NONE) {
        log_warning("%s: refused a command from %s (%s) %s", valve->label,
                    source_name(valve->spec->control), refusal_name(refusal), rules->refusal_text);
        rules->descriptions_at_refusal = rules->set->descriptions;
    }
    rules->refusal = refusal;
}

static void take_emergency_stop(struct valve *valve, enum mode before, int64_t now_us)
{
    if (before == MODE_EMERGENCY_STOP) {
        return;
    }
    rules_stop_motion(valve, TRIP_STOPPED, EMERGENCY_STOP_TEXT);
    if (before == MODE_OFF || valve->rules->trip == TRIP_NEEDS_OFF) {
        rules_set_trip(valve, TRIP_STOPPED, EMERGENCY_STOP_TEXT);
    }
    writable(valve)->emergency_stop_due = true;
    rules_raise_own(valve, CLASS_STOPPED, EMERGENCY_STOP_TEXT, now_us);
}

void rules_take_command(struct valve *valve, const struct request *request, int64_t now_us)
{
    struct rules *rules = writable(valve);
    enum mode before = rules->owner.command.mode;
    struct command command = request->command;
    if (request->kind == REQUEST_VALUES) {
        command.mode = before;
    }
    enum refusal refusal = command_check(valve->spec, &rules->allowance, &command);
    if (refusal != REFUSAL_NONE) {
        rules_refuse(valve, &(struct request){.command = command}, refusal);
        return;
    }
    bool may_start = rules->armed && rules_is_free_to_move(valve, now_us);
    /* A trigger counts only while it runs, and is never kept for a later start. */
    rules->changeover.is_wanted |= request->triggers && rules_state(valve) == STATE_RUNNING;
    rules->owner.command = command;
    rules->refusal = REFUSAL_NONE;
    rules_feed_owner(valve, request->at_us);
    if (request->kind == REQUEST_VALUES) {
        return;
    }

    bool arms = rules->armed || !request->is_late;
    rules->commanded = true;
    rules->armed = false;
    if (command.mode == MODE_OFF) {
        rules_take_off(valve, arms, now_us);
    } else if (command.mode == MODE_EMERGENCY_STOP) {
        take_emergency_stop(valve, before, now_us);
    } else {
        rules_take_move(valve, may_start, before, now_us);
    }
}
