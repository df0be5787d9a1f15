/* Checks a `set` command's owner, age and limits, and submits it. */
#include "bridge/mqtt/commands.h"

#include "base/clock.h"
#include "base/ring.h"
#include "base/text.h"
#include "bridge/sources.h"

#include <stdlib.h>
#include <string.h>

struct mqtt_commands {
    struct image *image;
    struct ring *results;
};

struct mqtt_commands *mqtt_commands_create(struct image *image)
{
    struct mqtt_commands *commands = calloc(1, sizeof *commands);
    struct ring *results = ring_create(sizeof(struct set_result), MAX_WAITING_RESULTS);
    if (commands == NULL || results == NULL) {
        free(commands);
        ring_destroy(results);
        return NULL;
    }
    *commands = (struct mqtt_commands){image, results};
    return commands;
}

void mqtt_commands_destroy(struct mqtt_commands *commands)
{
    if (commands == NULL) {
        return;
    }
    struct set_result result;
    while (mqtt_commands_next_result(commands, &result)) {
        json_decref(result.payload);
    }
    ring_destroy(commands->results);
    free(commands);
}

bool mqtt_commands_next_result(struct mqtt_commands *commands, struct set_result *result)
{
    return ring_pop(commands->results, result);
}

/* Discards the whole command, and any refusal that it has so far. */
static void discard(struct set *set)
{
    set->refusal = REFUSAL_NONE;
    set->has_mode = false;
}

/* An old retained `off` must not make a valve ready: only a current one from its owner may. */
static bool counts_as_stop(const struct valve_status *status, enum retained retained,
                           const struct set *set)
{
    if (!set_is_stop(set) || retained == RETAINED_LEFT_OVER) {
        return false;
    }
    bool is_enabling = status->state == STATE_OFF && !mode_is_stop(status->owner_mode);
    bool may_move = status->state == STATE_RUNNING || status->ready || is_enabling;
    return retained == RETAINED_LIVE || set->command.mode == MODE_EMERGENCY_STOP || may_move;
}

static void judge_retained(const struct valve_status *status, enum retained retained,
                           struct set *set)
{
    if (!counts_as_stop(status, retained, set)) {
        discard(set);
    } else if (!set->reset && !set->has_values) {
        return;
    }
    set_refuse(set, REFUSAL_RETAINED,
               "a retained command is refused; clear it, and publish without the retain flag");
}

static void judge(const struct image *image, size_t valve, const struct set_message *message,
                  struct set *set)
{
    const struct valve_spec *spec = &image_plant(image)->valves[valve];
    struct valve_status status;
    image_read_valve(image, valve, message->at_us, &status);
    if (message->retained != RETAINED_NO) {
        judge_retained(&status, message->retained, set);
        return;
    }
    if (set_is_stop(set)) {
        return;
    }
    if (message->held_up_us > ms_to_us(spec->command_timeout_ms)) {
        set_refuse(set, REFUSAL_TOO_OLD,
                   "the connection to the broker stood still, so the command may be too old");
    }
    enum refusal refusal = command_check(spec, &status.allowance, &set->command);
    if (refusal != REFUSAL_NONE) {
        char why[SET_ERROR_SIZE];
        command_explain(spec, &status.allowance, &set->command, why, sizeof why);
        set_refuse(set, refusal, "%s", why);
    }
    if (set->triggers &&
        (status.state != STATE_RUNNING || !command_arms(spec->type, &set->command))) {
        set_refuse(set, REFUSAL_OPTIONS,
                   "a changeover is triggered only while it is running, with option 0x%02X",
                   spec->type->changeover_option);
    }
}

static void submit(struct image *image, enum source source, size_t valve, int64_t at_us,
                   struct set *set)
{
    const struct request request = {
        REQUEST_COMMAND,          source, valve, at_us, set->command, .refusal = set->refusal,
        .triggers = set->triggers};
    struct request requests[] = {request, request};
    size_t count = 0;
    bool is_good = set->refusal == REFUSAL_NONE;
    bool is_stop = set_is_stop(set);
    if (is_stop || (is_good && set->has_mode)) {
        count++;
    } else if (is_good && set->has_values) {
        requests[count++].kind = REQUEST_VALUES;
    }
    if (is_good && set->reset) {
        requests[count++].kind = REQUEST_RESET;
    } else if (!is_good) {
        requests[count++].kind = REQUEST_REFUSED;
    }

    if (count > 0 && !image_submit(image, requests, count)) {
        discard(set);
        set_refuse(set, REFUSAL_MALFORMED, "the gateway's bus loop does not answer");
    } else if (is_stop && !is_good) {
        text_append(set->error, sizeof set->error, "; the stop has taken effect");
    }
}

void set_carry_out(struct image *image, enum source source, size_t valve,
                   const struct set_message *message, struct set *set)
{
    enum source owner = image_plant(image)->valves[valve].control;
    if (owner != source) {
        discard(set);
        set_refuse(set, REFUSAL_MALFORMED, "%s has control: %s, so %s may not command it",
                   message->valve, source_name(owner), source_name(source));
        return;
    }
    judge(image, valve, message, set);
    submit(image, source, valve, message->at_us, set);
}

static void carry_out(struct image *image, const struct set_message *message, struct set *set)
{
    const struct plant_spec *plant = image_plant(image);
    size_t valve;
    bool is_known = plant_spec_find_valve(plant, message->valve, &valve);
    set_parse(is_known ? plant->valves[valve].type : NULL, message->payload, message->size, set);
    if (!is_known) {
        discard(set);
        set_refuse(set, REFUSAL_MALFORMED, "there is no valve \"%s\"", message->valve);
    } else {
        set_carry_out(image, SOURCE_MQTT, valve, message, set);
    }
}

bool set_message_is_ignored(const struct set_message *message)
{
    return message->size == 0 || strlen(message->valve) >= NAME_SIZE ||
           !text_is_plain(message->valve);
}

bool mqtt_commands_take(struct mqtt_commands *commands, const struct set_message *message)
{
    if (set_message_is_ignored(message)) {
        return false;
    }
    struct set set;
    carry_out(commands->image, message, &set);
    bool is_good = set.refusal == REFUSAL_NONE;
    if (is_good && set.id == NULL) {
        return false;
    }
    struct set_result result = {
        .payload = json_pack("{s:o?, s:b, s:s*}", "id", set.id, "ok", is_good, "error",
                             is_good ? NULL : set.error),
    };
    text_copy(result.valve, sizeof result.valve, message->valve);
    if (!ring_push(commands->results, &result, 1)) {
        json_decref(result.payload);
    }
    return true;
}
