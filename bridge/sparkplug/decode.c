/* Reads commands from protobuf, and a host's state from JSON. */
#include "bridge/sparkplug/decode.h"

#include "base/text.h"
#include "bridge/mqtt/set_payload.h"
#include "bridge/sparkplug/metrics.h"

#include <math.h>
#include <payload.pb-c.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t\r\n"

/* Hosts differ in whether they extend the sign of a short number to 32 bits. */
static double short_number(uint32_t bits, uint32_t span)
{
    int64_t number = (int32_t)bits;
    if (number < -(int64_t)(span / 2) || number >= span) {
        return NAN;
    }
    return (double)(number >= span / 2 ? number - span : number);
}

static double number_of_32_bits(uint32_t type, uint32_t bits)
{
    if (type == METRIC_INT8 || type == METRIC_INT16) {
        return short_number(bits, type == METRIC_INT8 ? 0x100 : 0x10000);
    }
    return type >= METRIC_UINT8 ? (double)bits : (double)(int32_t)bits;
}

/* Rounds to a float's digits, since 80.1 as a float is a little more than a limit of 80.1. */
static double number_of_float(float value)
{
    char digits[32];
    text_format(digits, sizeof digits, "%.7g", (double)value);
    return strtod(digits, NULL);
}

/* NaN if it is none. */
static double number_of(const Spb__Metric *metric)
{
    switch (metric->is_null ? SPB__METRIC__VALUE__NOT_SET : metric->value_case) {
    case SPB__METRIC__VALUE_BITS_32:
        return number_of_32_bits(metric->type, metric->bits_32);
    case SPB__METRIC__VALUE_BITS_64:
        return metric->type >= METRIC_UINT8 ? (double)metric->bits_64
                                            : (double)(int64_t)metric->bits_64;
    case SPB__METRIC__VALUE_REAL_32:
        return number_of_float(metric->real_32);
    case SPB__METRIC__VALUE_REAL_64:
        return metric->real_64;
    default:
        return NAN;
    }
}

static bool is_flag(const Spb__Metric *metric)
{
    return metric->value_case == SPB__METRIC__VALUE_FLAG && !metric->is_null;
}

/* Blanks around a word are ignored, so that they cannot make a stop fail. */
static bool is_word(const char *text, const char *word)
{
    size_t length = strlen(word);
    text += strspn(text, BLANKS);
    return strncasecmp(text, word, length) == 0 &&
           text[length + strspn(text + length, BLANKS)] == '\0';
}

/* The birth declares the metric as a String, so a host sends a mode's number as a digit. */
static bool names_mode(const Spb__Metric *metric, enum mode mode)
{
    if (metric->value_case != SPB__METRIC__VALUE_TEXT || metric->is_null) {
        return number_of(metric) == mode;
    }
    const char digit[] = {(char)('0' + mode), '\0'};
    return is_word(metric->text, mode_name(mode)) || is_word(metric->text, digit);
}

/* MODE_COUNT if it is none. */
static enum mode mode_of(const Spb__Metric *metric)
{
    enum mode mode = MODE_OFF;
    while (mode < MODE_COUNT && !names_mode(metric, mode)) {
        mode++;
    }
    return mode;
}

/* Of several modes, the strongest stop counts. */
static void read_mode(const Spb__Metric *metric, struct set *set)
{
    enum mode mode = mode_of(metric);
    if (mode == MODE_COUNT) {
        set_refuse(set, REFUSAL_UNKNOWN_MODE,
                   "set/mode must be off, run, float, hand or emergency-stop, or 0 to 4");
    } else if (!set->has_mode || (mode_is_stop(mode) && set->command.mode != MODE_EMERGENCY_STOP)) {
        set->has_mode = true;
        set->command.mode = mode;
    }
}

static void read_flag(const Spb__Metric *metric, bool *flag, struct set *set)
{
    *flag = is_flag(metric) && metric->flag;
    if (!is_flag(metric)) {
        set_refuse(set, REFUSAL_MALFORMED, "%s must be a Boolean", metric->name);
    }
}

static void read_options(const Spb__Metric *metric, struct set *set)
{
    double bits = number_of(metric);
    if (bits >= 0 && bits <= UINT16_MAX && bits == floor(bits)) {
        set->command.options = (uint16_t)bits;
        set->has_values = true;
    } else {
        set_refuse(set, REFUSAL_OPTIONS, "set/options must be a whole number from 0 to 65535");
    }
}

/* Returns false if the type has no such value. */
static bool read_value(const struct valve_type *type, const char *name, const Spb__Metric *metric,
                       struct set *set, unsigned *named)
{
    for (size_t i = 0; i < type->value_count; i++) {
        if (strcmp(name, type->values[i]->name) != 0) {
            continue;
        }
        *named |= 1U << i;
        set->command.values[i] = number_of(metric);
        set->has_values = true;
        if (!isfinite(set->command.values[i])) {
            set_refuse(set, i == 0 ? REFUSAL_VALUE_1 : REFUSAL_VALUE_2, "%s must be a number in %s",
                       metric->name, type->values[i]->unit);
        }
        return true;
    }
    return false;
}

static void read_metric(const struct valve_type *type, const Spb__Metric *metric, struct set *set,
                        unsigned *named)
{
    size_t length = strlen(SET_FOLDER "/");
    bool is_in_folder = strncmp(metric->name, SET_FOLDER "/", length) == 0;
    const char *name = is_in_folder ? metric->name + length : "";
    if (metric->is_historical) {
        set_refuse(set, REFUSAL_TOO_OLD, "%.40s is marked as historical", metric->name);
    }
    if (strcmp(name, "mode") == 0) {
        read_mode(metric, set);
    } else if (strcmp(name, "reset") == 0) {
        read_flag(metric, &set->reset, set);
    } else if (strcmp(name, "options") == 0 && type->options != 0) {
        read_options(metric, set);
    } else if (strcmp(name, "changeover") == 0 && type->changeover_option != 0) {
        read_flag(metric, &set->triggers, set);
        set->has_values |= set->triggers;
    } else if (!read_value(type, name, metric, set, named)) {
        set_refuse(set, REFUSAL_MALFORMED, "a %s has no metric \"%.40s\" that can be written",
                   type->name, metric->name);
    }
}

static bool is_repeated(const Spb__Payload *payload, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        const char *name = payload->metrics[i]->name;
        if (name != NULL && strcmp(name, payload->metrics[index]->name) == 0) {
            return true;
        }
    }
    return false;
}

static Spb__Payload *unpack(const char *payload, size_t size, size_t most)
{
    return size <= most ? spb__payload__unpack(NULL, size, (const uint8_t *)payload) : NULL;
}

unsigned decode_device_command(const struct valve_type *type, const char *payload, size_t size,
                               struct set *set)
{
    if (size > SET_MAX_BYTES) {
        set_refuse(set, REFUSAL_MALFORMED, "the command has %zu bytes; %d is the most", size,
                   SET_MAX_BYTES);
    }
    Spb__Payload *decoded = unpack(payload, size, STOP_SEARCH_BYTES);
    if (decoded == NULL) {
        set_refuse(set, REFUSAL_MALFORMED, "the command is no Sparkplug B payload");
        return 0;
    }
    unsigned named = 0;
    if (decoded->n_metrics == 0) {
        set_refuse(set, REFUSAL_MALFORMED, "the command has no metric");
    }
    for (size_t i = 0; i < decoded->n_metrics; i++) {
        const Spb__Metric *metric = decoded->metrics[i];
        if (metric->name == NULL) {
            set_refuse(set, REFUSAL_MALFORMED, "a metric has no name; the gateway has no aliases");
            continue;
        }
        /* The search is skipped for a refused command, which may be long. */
        if (set->refusal == REFUSAL_NONE && is_repeated(decoded, i)) {
            set_refuse(set, REFUSAL_MALFORMED, "%.40s is given twice", metric->name);
        }
        read_metric(type, metric, set, &named);
    }
    spb__payload__free_unpacked(decoded, NULL);
    return named;
}

struct node_command decode_node_command(const char *payload, size_t size)
{
    struct node_command found = {0};
    Spb__Payload *decoded = unpack(payload, size, SET_MAX_BYTES);
    if (decoded == NULL) {
        return found;
    }
    for (size_t i = 0; i < decoded->n_metrics; i++) {
        const Spb__Metric *metric = decoded->metrics[i];
        if (metric->name != NULL && is_flag(metric) && !metric->is_historical) {
            found.rebirth |= metric->flag && strcmp(metric->name, REBIRTH_METRIC) == 0;
            found.keep_alive |= strcmp(metric->name, KEEP_ALIVE_METRIC) == 0;
        }
    }
    spb__payload__free_unpacked(decoded, NULL);
    return found;
}

/* ---- The primary host ---- */

bool decode_host_state(struct host *host, const char *payload, size_t size)
{
    char why[SET_ERROR_SIZE];
    json_t *message = set_load("state", payload, size, why);
    int is_online = 0;
    double time_ms = 0;
    bool is_good =
        json_unpack(message, "{s:b, s:F}", "online", &is_online, "timestamp", &time_ms) == 0;
    json_decref(message);

    /* An older one is the late will of a connection that the host has replaced since. */
    if (!is_good || time_ms < host->time_ms || host->state == HOST_GONE) {
        return is_good;
    }
    host->time_ms = time_ms;
    if (is_online) {
        host->state = HOST_ONLINE;
    } else if (host->state == HOST_ONLINE) {
        host->state = HOST_GONE;
    }
    return true;
}
