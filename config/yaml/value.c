/* Reads numbers, words, flags, names and paths. */
#include "config/yaml/value.h"

#include "base/array.h"
#include "base/text.h"
#include "config/yaml/words.h"
#include "valve/spec.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *value_text(const struct yaml_source *source, const char *key, const struct node *value,
                       const char *wanted)
{
    if (value->kind == NODE_LIST || value->kind == NODE_MAP) {
        report_mistake(source->report, value->line, "%s takes a single value, not %s; give %s", key,
                       value->kind == NODE_LIST ? "a list" : "keys", wanted);
        return NULL;
    }
    if (value->kind == NODE_EMPTY || value->text[0] == '\0') {
        report_mistake(source->report, value->line, "%s has no value; give %s", key, wanted);
        return NULL;
    }
    return value->text;
}

static void store(void *field, size_t size, uint32_t number)
{
    if (size == sizeof(uint8_t)) {
        *(uint8_t *)field = (uint8_t)number;
    } else if (size == sizeof(uint16_t)) {
        *(uint16_t *)field = (uint16_t)number;
    } else if (size != 0) {
        assert(size == sizeof number);
        memcpy(field, &number, sizeof number);
    }
}

bool read_number(const struct yaml_source *source, const struct option *option,
                 const struct node *value, void *field)
{
    char wanted[64];
    text_format(wanted, sizeof wanted, "a whole number from %u to %u", option->min, option->max);
    const char *text = value_text(source, option->key, value, wanted);
    if (text == NULL) {
        return false;
    }
    double number = 0;
    const char *fault = number_parse_whole(text, &number);
    if (fault == NULL && (number < option->min || number > option->max)) {
        fault = "is out of range";
    }
    if (fault != NULL) {
        report_mistake(source->report, value->line, "%s \"%s\" %s; give %s", option->key,
                       excerpt_of(text).text, fault, wanted);
        return false;
    }
    store(field, option->size, (uint32_t)number);
    return true;
}

bool read_word(const struct yaml_source *source, const struct option *option,
               const struct node *value, void *field)
{
    struct advice choices = words_join(option->words);
    const char *text = value_text(source, option->key, value, choices.text);
    size_t index;
    if (text == NULL) {
        return false;
    }
    if (words_find(option->words, text, &index)) {
        store(field, option->size, (uint32_t)index);
        return true;
    }
    report_mistake(source->report, value->line, "%s \"%s\" is unknown; %s", option->key,
                   excerpt_of(text).text, words_advise(option->words, text).text);
    return false;
}

bool read_flag(const struct yaml_source *source, const struct option *option,
               const struct node *value, void *field)
{
    static const char *const no_and_yes[] = {"false", "true", "no", "yes", "off",
                                             "on",    "0",    "1",  NULL};
    const char *text = value_text(source, option->key, value, "true or false");
    size_t index;
    if (text == NULL) {
        return false;
    }
    if (!words_find(no_and_yes, text, &index)) {
        report_mistake(source->report, value->line, "%s \"%s\" is unknown; use true or false",
                       option->key, excerpt_of(text).text);
        return false;
    }
    *(bool *)field = index % 2 == 1;
    return true;
}

/* Stores the text after `prefix`. */
static bool store_text(const struct yaml_source *source, const struct option *option,
                       const struct node *value, const char *prefix, char *field)
{
    size_t length = strlen(prefix) + strlen(value->text);
    if (!text_is_plain(value->text)) {
        report_mistake(source->report, value->line,
                       "%s \"%s\" has a line break or a control character; delete it", option->key,
                       excerpt_of(value->text).text);
        return false;
    }
    if (length >= option->size) {
        report_mistake(source->report, value->line, "%s \"%s\" has %zu bytes; %zu is the most",
                       option->key, excerpt_of(value->text).text, length, option->size - 1);
        return false;
    }
    /* Not text_format: a folder's name must stay as it is, in whatever encoding. */
    snprintf(field, option->size, "%s%s", prefix, value->text);
    return true;
}

bool read_text(const struct yaml_source *source, const struct option *option,
               const struct node *value, void *field)
{
    return value_text(source, option->key, value, "a text") != NULL &&
           store_text(source, option, value, "", field);
}

static bool has_edge(const char *name, const char *edge)
{
    size_t length = strlen(name);
    size_t size = strlen(edge);
    return length >= size &&
           (memcmp(name, edge, size) == 0 || memcmp(name + length - size, edge, size) == 0);
}

const char *value_name_fault(const char *name)
{
    static const char *const spaces[] = {" ", "\u00A0", "\u200B", "\u202F", "\u3000"};
    static const char *const quotes[] = {"\u2018", "\u201C", "\u201E"};
    if (name[0] == '\0' || strlen(name) >= NAME_SIZE) {
        return "must have 1 to 64 bytes; shorten it";
    }
    if (!text_is_plain(name)) {
        return "has a line break or a control character; delete it";
    }
    if (strpbrk(name, "/+#") != NULL) {
        return "has a '/', '+' or '#', which would change its MQTT topics; use '-' or '_'";
    }
    if (name[0] == '-' || name[0] == '$') {
        return "starts with '-' or '$'; start it with a letter or a digit";
    }
    for (size_t i = 0; i < ARRAY_LENGTH(spaces); i++) {
        if (has_edge(name, spaces[i])) {
            return "starts or ends with a space; delete it";
        }
    }
    for (size_t i = 0; i < ARRAY_LENGTH(quotes); i++) {
        if (strncmp(name, quotes[i], strlen(quotes[i])) == 0) {
            return "is in typographic quotes; use straight ones, or none";
        }
    }
    return NULL;
}

bool read_name(const struct yaml_source *source, const struct option *option,
               const struct node *value, void *field)
{
    const char *name = value_text(source, option->key, value, "a name");
    const char *fault = name == NULL ? NULL : value_name_fault(name);
    if (fault != NULL) {
        report_mistake(source->report, value->line, "%s \"%s\" %s", option->key,
                       excerpt_of(name).text, fault);
    }
    return name != NULL && fault == NULL && store_text(source, option, value, "", field);
}

bool read_path(const struct yaml_source *source, const struct option *option,
               const struct node *value, void *field)
{
    const char *path = value_text(source, option->key, value, "a path");
    if (path == NULL) {
        return false;
    }
    if (path[0] == '~' || path[0] == '$') {
        report_mistake(source->report, value->line,
                       "%s \"%s\" starts with '%c', which is not expanded; write the path out",
                       option->key, excerpt_of(path).text, path[0]);
        return false;
    }
    return store_text(source, option, value, path[0] == '/' ? "" : source->folder, field);
}

/* ---- Numbers ---- */

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"

static bool is_all(const char *text, const char *characters)
{
    return text[0] != '\0' && text[strspn(text, characters)] == '\0';
}

static const char *parse_number(const char *text, bool whole, double *value)
{
    const char *digits = text + (text[0] == '-' || text[0] == '+' ? 1 : 0);
    bool hex = strncasecmp(digits, "0x", 2) == 0 && is_all(digits + 2, HEX_DIGITS);
    if (digits[0] == '0' && is_all(digits + 1, DIGITS)) {
        return "has a leading zero, which some read as octal";
    }
    if (is_all(digits, DIGITS ".,") && strchr(digits, ',') != NULL) {
        return whole ? "has a decimal comma or a thousands separator"
                     : "has a decimal comma in place of a point";
    }
    if (whole && is_all(digits, DIGITS ".") && strchr(digits, '.') != NULL) {
        return "has a decimal point or a thousands separator";
    }
    char *end;
    *value = strtod(text, &end);
    if (*end != '\0' || !(hex || is_all(digits, DIGITS "."))) {
        return end == text ? "is not a number" : "is not a plain number without a unit";
    }
    return NULL;
}

const char *number_parse_whole(const char *text, double *value)
{
    return parse_number(text, true, value);
}

const char *number_parse(const char *text, double *value)
{
    return parse_number(text, false, value);
}
