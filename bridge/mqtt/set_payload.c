/* Parses the JSON of a `set` command. */
#include "bridge/mqtt/set_payload.h"

#include "base/text.h"

#include <jansson.h>
#include <stddef.h>
#include <string.h>
#include <strings.h>

/* ---- Lenient reading ---- */

/* A stop must work even in a message that is not valid JSON, as when a library writes NaN. */

/* Called for each member of the outermost object, with borrowed values. */
typedef void lenient_json_visitor(const char *key, json_t *value, void *context);

#define MAX_TOKEN_BYTES 256

/* Reading a member is slow, so their number is limited. No real command has nearly this many. */
#define MAX_MEMBERS 1024

/* Where the string that opens at `quote` closes; `end` if it does not. */
static const char *closing_quote(const char *quote, const char *end)
{
    const char *at = quote + 1;
    while (at < end && *at != '"') {
        at += *at == '\\' && at + 1 < end ? 2 : 1;
    }
    return at;
}

static json_t *load_token(const char *start, const char *end)
{
    size_t size = end - start < MAX_TOKEN_BYTES ? (size_t)(end - start) : MAX_TOKEN_BYTES;
    return json_loadb(start, size, JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
}

static void visit_member(const char *key_start, const char *colon, const char *end,
                         lenient_json_visitor *visit, void *context)
{
    json_t *key = load_token(key_start, colon);
    json_t *value = load_token(colon + 1, end);
    if (json_is_string(key) && value != NULL) {
        visit(json_string_value(key), value, context);
    }
    json_decref(key);
    json_decref(value);
}

/*
 * Visits each member whose key and value are short and readable, even if the text around is not. It
 * takes one pass and bounded memory, for a text of any size.
 */
static void lenient_json_members(const char *text, size_t size, lenient_json_visitor *visit,
                                 void *context)
{
    const char *end = text + size;
    const char *last_string = NULL;
    size_t depth = 0;
    size_t members = 0;
    for (const char *at = text; at < end && members < MAX_MEMBERS; at++) {
        if (*at == '"') {
            last_string = at;
            at = closing_quote(at, end);
            if (at == end) {
                return;
            }
        } else if (*at == '{' || *at == '[') {
            depth++;
        } else if ((*at == '}' || *at == ']') && depth > 0) {
            depth--;
        } else if (*at == ':' && depth == 1 && last_string != NULL) {
            visit_member(last_string, at, end, visit, context);
            last_string = NULL;
            members++;
        }
    }
}

/* ---- Commands ---- */

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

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

static bool find_mode(const json_t *value, enum mode *found)
{
    const char *name = json_string_value(value);
    for (enum mode mode = MODE_OFF; name != NULL && mode < MODE_COUNT; mode++) {
        if (strcasecmp(name, mode_name(mode)) == 0) {
            *found = mode;
            return true;
        }
    }
    return false;
}

static bool is_id(const json_t *value)
{
    return json_is_string(value) || json_is_number(value);
}

/* Of several modes, the strongest stop counts. */
static void keep_stop_and_id(const char *key, json_t *value, void *context)
{
    struct set *set = context;
    enum mode mode;
    if (strcasecmp(key, "mode") == 0 && find_mode(value, &mode) && mode_is_stop(mode) &&
        set->command.mode != MODE_EMERGENCY_STOP) {
        set->has_mode = true;
        set->command.mode = mode;
    } else if (strcmp(key, "id") == 0 && is_id(value) && set->id == NULL) {
        set->id = json_incref(value);
    }
}

json_t *set_load(const char *noun, const char *payload, size_t size, char why[SET_ERROR_SIZE])
{
    if (size > SET_MAX_BYTES) {
        text_format(why, SET_ERROR_SIZE, "the %s has %zu bytes; %d is the most", noun, size,
                    SET_MAX_BYTES);
        return NULL;
    }
    /* A PLC sends the whole buffer of its string, padded with zeros. */
    while (size > 0 && payload[size - 1] == '\0') {
        size--;
    }
    size_t mark = strlen(BYTE_ORDER_MARK);
    size_t start = size >= mark && memcmp(payload, BYTE_ORDER_MARK, mark) == 0 ? mark : 0;
    json_error_t error;
    json_t *message =
        json_loadb(payload + start, size - start, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error);
    if (message == NULL) {
        text_format(why, SET_ERROR_SIZE, "the %s is not valid JSON: %s", noun,
                    json_error_code(&error) == json_error_null_character
                        ? "a string has a NUL in it"
                        : error.text);
    }
    return message;
}

/* Returns NULL if it cannot be read. */
static json_t *load(const char *payload, size_t size, struct set *set)
{
    char why[SET_ERROR_SIZE];
    json_t *message = set_load("command", payload, size, why);
    if (message == NULL) {
        set_refuse(set, REFUSAL_MALFORMED, "%s", why);
    } else if (!json_is_object(message)) {
        set_refuse(set, REFUSAL_MALFORMED, "a command is an object, such as {\"mode\":\"off\"}");
    }
    return message;
}

static void read_mode(const json_t *value, struct set *set)
{
    set->has_mode = find_mode(value, &set->command.mode);
    if (!set->has_mode) {
        set_refuse(set, REFUSAL_UNKNOWN_MODE,
                   "mode must be \"off\", \"run\", \"float\", \"hand\" or \"emergency-stop\"");
    }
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
    const json_t *changeover = json_object_get(message, "changeover");
    set->triggers = json_is_true(changeover);
    if (changeover != NULL && !json_is_boolean(changeover)) {
        set_refuse(set, REFUSAL_MALFORMED, "changeover must be true or false");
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
           strcmp(key, "id") == 0 ||
           (type->changeover_option != 0 && strcmp(key, "changeover") == 0);
}

static void check_keys(const struct valve_type *type, json_t *message, struct set *set)
{
    for (void *at = json_object_iter(message); at; at = json_object_iter_next(message, at)) {
        const char *key = json_object_iter_key(at);
        if (!is_known_key(type, key)) {
            bool has_two = type->value_count > 1;
            set_refuse(
                set, REFUSAL_MALFORMED,
                "key \"%.40s\" is unknown; %s %s takes mode, %s%s%s, options, %sreset and id", key,
                text_article(type->name), type->name, type->values[0]->name, has_two ? ", " : "",
                has_two ? type->values[1]->name : "",
                type->changeover_option != 0 ? "changeover, " : "");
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
    size_t keys_of_a_reset = json_object_get(message, "id") != NULL ? 2 : 1;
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
    if (message == NULL) {
        lenient_json_members(payload, size, keep_stop_and_id, set);
        return;
    }
    json_t *id = json_object_get(message, "id");
    if (is_id(id)) {
        set->id = json_incref(id);
    } else if (id != NULL && !json_is_null(id)) {
        set_refuse(set, REFUSAL_MALFORMED, "id must be a string or a number");
    }
    if (type != NULL && json_is_object(message)) {
        read_command(type, message, set);
    }
    if (set->refusal != REFUSAL_NONE && !set_is_stop(set)) {
        /* Look for a stop that is spelt wrongly, such as {"Mode":"off"}. */
        lenient_json_members(payload, size, keep_stop_and_id, set);
    }
    json_decref(message);
}
