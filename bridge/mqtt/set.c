#include "bridge/mqtt/set.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
#define NUMBER_CHARACTERS "0123456789+-.eEINafinty"
#define MAX_REPAIRS 4

void set_refuse(struct set *set, enum refusal refusal, const char *format, ...)
{
    if (set->refusal != REFUSAL_NONE) {
        return;
    }
    set->refusal = refusal;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(set->error, sizeof set->error, format, arguments);
    va_end(arguments);
}

/* Turns the NaN, Infinity or overflow at which the parser has stopped into 0. */
static bool blank_wild_number(char *text, const json_error_t *error)
{
    char *start = text + error->position;
    while (start > text && strchr(NUMBER_CHARACTERS, start[-1]) != NULL) {
        start--;
    }
    char *end;
    double number = strtod(start, &end);
    if (end == start ||
        (isfinite(number) && json_error_code(error) != json_error_numeric_overflow)) {
        return false;
    }
    memset(start, ' ', (size_t)(end - start));
    *start = '0';
    return true;
}

/* A stop must work whatever its values, even those that a careless JSON library writes. */
static json_t *load_leniently(char *text, size_t size)
{
    json_error_t error;
    json_t *message = json_loadb(text, size, 0, &error);
    for (int i = 0; message == NULL && i < MAX_REPAIRS && blank_wild_number(text, &error); i++) {
        message = json_loadb(text, size, 0, &error);
    }
    return message;
}

static json_t *load(const char *payload, size_t size, struct set *set)
{
    if (size > SET_MAX_BYTES) {
        set_refuse(set, REFUSAL_MALFORMED, "the command has %zu bytes; %d is the most", size,
                   SET_MAX_BYTES);
        return NULL;
    }
    char text[SET_MAX_BYTES + 1];
    memcpy(text, payload, size);
    text[size] = '\0';
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) {
        memset(text, ' ', strlen(BYTE_ORDER_MARK));
    }
    json_error_t error;
    json_t *message = json_loadb(text, size, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error);
    if (message == NULL) {
        set_refuse(set, REFUSAL_MALFORMED, "the command is not valid JSON: %s", error.text);
        return load_leniently(text, size);
    }
    if (!json_is_object(message)) {
        set_refuse(set, REFUSAL_MALFORMED, "a command is an object, such as {\"mode\":\"off\"}");
    }
    return message;
}

static void read_mode(const json_t *value, struct set *set)
{
    const char *name = json_string_value(value);
    for (enum mode mode = MODE_OFF; name != NULL && mode < MODE_COUNT; mode++) {
        if (strcasecmp(name, mode_name(mode)) == 0) {
            set->has_mode = true;
            set->command.mode = mode;
            return;
        }
    }
    set_refuse(set, REFUSAL_UNKNOWN_MODE,
               "mode must be \"off\", \"run\", \"float\", \"hand\" or \"emergency-stop\"");
}

static void read_values(const struct valve_type *type, const json_t *message, struct set *set)
{
    for (size_t i = 0; i < type->value_count; i++) {
        const struct quantity *quantity = type->values[i];
        const json_t *value = json_object_get(message, quantity->name);
        set->command.values[i] = json_number_value(value);
        if (!json_is_number(value)) {
            set_refuse(set, i == 0 ? REFUSAL_VALUE_1 : REFUSAL_VALUE_2,
                       "mode run needs %s, as a number in %s", quantity->name, quantity->unit);
        }
    }
    const json_t *options = json_object_get(message, "options");
    json_int_t bits = json_integer_value(options);
    set->command.options = (uint16_t)bits;
    if (options != NULL && (!json_is_integer(options) || bits < 0 || bits > UINT16_MAX)) {
        set_refuse(set, REFUSAL_OPTIONS, "options must be a whole number from 0 to 65535");
    }
}

static bool is_known_key(const struct valve_type *type, const char *key)
{
    for (size_t i = 0; i < type->value_count; i++) {
        if (strcmp(key, type->values[i]->name) == 0) {
            return true;
        }
    }
    return strcmp(key, "mode") == 0 || strcmp(key, "options") == 0 || strcmp(key, "reset") == 0 ||
           strcmp(key, "id") == 0;
}

static void check_keys(const struct valve_type *type, json_t *message, struct set *set)
{
    for (void *at = json_object_iter(message); at; at = json_object_iter_next(message, at)) {
        const char *key = json_object_iter_key(at);
        if (!is_known_key(type, key)) {
            bool has_two = type->value_count > 1;
            set_refuse(set, REFUSAL_MALFORMED,
                       "key \"%.40s\" is unknown; a %s takes mode, %s%s%s, options, reset and id",
                       key, type->name, type->values[0]->name, has_two ? ", " : "",
                       has_two ? type->values[1]->name : "");
        }
    }
}

static void read_command(const struct valve_type *type, json_t *message, struct set *set)
{
    const json_t *mode = json_object_get(message, "mode");
    const json_t *reset = json_object_get(message, "reset");
    check_keys(type, message, set);
    set->reset = json_is_true(reset);
    if (reset != NULL && !json_is_boolean(reset)) {
        set_refuse(set, REFUSAL_MALFORMED, "reset must be true or false");
    }
    size_t keys_of_a_reset = set->id != NULL ? 2 : 1;
    if (mode != NULL) {
        read_mode(mode, set);
    } else if (!set->reset || json_object_size(message) > keys_of_a_reset) {
        set_refuse(set, REFUSAL_MALFORMED, "the command has no mode");
    }
    if (set->has_mode && set->command.mode == MODE_RUN) {
        read_values(type, message, set);
    }
}

void set_parse(const struct valve_type *type, const char *payload, size_t size, struct set *set)
{
    *set = (struct set){0};
    json_t *message = load(payload, size, set);
    json_t *id = json_object_get(message, "id");
    if (json_is_string(id) || json_is_number(id)) {
        set->id = json_incref(id);
    } else if (id != NULL && !json_is_null(id)) {
        set_refuse(set, REFUSAL_MALFORMED, "id must be a string or a number");
    }
    if (type != NULL && json_is_object(message)) {
        read_command(type, message, set);
    }
    json_decref(message);
}
