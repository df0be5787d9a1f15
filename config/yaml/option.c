/* Matches the keys of a map with the rows of an option table. */
#include "config/yaml/option.h"

#include "config/yaml/words.h"

#include <assert.h>
#include <string.h>

static void report_unknown_key(const struct yaml_source *source, const struct section *section,
                               const char *const *keys, const struct node *key)
{
    const char *cause = NULL;
    if (strstr(key->text, "\u00A0") != NULL) {
        cause = "it has a no-break space (U+00A0): delete that";
    } else if (strchr(key->text, ':') != NULL) {
        cause = "put a space after the ':'";
    } else if (key->text[strspn(key->text, "0123456789")] == '\0') {
        cause = "if it is the rest of a number, write that with no comma";
    }
    report_mistake(source->report, key->line, "unknown key \"%s\" in %s; %s",
                   excerpt_of(key->text).text, section->title,
                   cause != NULL ? cause : words_advise(keys, key->text).text);
}

static void match_keys(const struct yaml_source *source, const struct section *section,
                       const struct node *node, struct setting *settings)
{
    const char *keys[MAX_OPTIONS + 1] = {0};
    assert(section->option_count <= MAX_OPTIONS);
    for (size_t i = 0; i < section->option_count; i++) {
        keys[i] = section->options[i].key;
    }
    for (const struct child *child = node->children; child != NULL && !source->report->has_given_up;
         child = child->next) {
        size_t index;
        if (words_find(keys, child->key->text, &index)) {
            settings[index].value = child->value;
            settings[index].line = child->merged || node->alias ? node->line : child->key->line;
            continue;
        }
        report_unknown_key(source, section, keys, child->key);
        /* A misspelt key is one mistake: the key that was meant is not missing as well. */
        if (words_nearest(keys, child->key->text, &index) && node_find(node, keys[index]) == NULL) {
            settings[index].failed = true;
        }
    }
}

static void complete(const struct yaml_source *source, const struct section *section,
                     const struct option *option, struct setting *setting, void *target)
{
    void *field = option->read == NULL ? NULL : (char *)target + option->offset;
    if (setting->value != NULL && option->read != NULL) {
        setting_read(source, option, option->read, setting, field);
    } else if (setting->value != NULL || setting->failed) {
        return;
    } else if (option->required != NULL) {
        report_mistake(source->report, setting->line, "%s lacks \"%s\"; give %s", section->title,
                       option->key, option->required);
        setting->failed = true;
    } else if (option->fallback != NULL && option->read != NULL) {
        struct node fallback = {.kind = NODE_TEXT, .line = setting->line, .text = option->fallback};
        setting->failed = !option->read(source, option, &fallback, field);
    }
}

void section_read(const struct yaml_source *source, const struct section *section,
                  const struct node *node, void *target, struct setting *settings)
{
    bool misshapen = node != NULL && node->kind != NODE_MAP && node->kind != NODE_EMPTY;
    for (size_t i = 0; i < section->option_count; i++) {
        settings[i] = (struct setting){.line = node == NULL ? 1 : node->line, .failed = misshapen};
    }
    if (misshapen) {
        report_mistake(source->report, node->line,
                       "%s must hold lines of `key: value`, such as `%s: ...`, not %s",
                       section->title, section->options[0].key,
                       node->kind == NODE_LIST ? "a list" : "a single value");
    } else if (node != NULL) {
        match_keys(source, section, node, settings);
    }
    for (size_t i = 0; i < section->option_count; i++) {
        complete(source, section, &section->options[i], &settings[i], target);
    }
}

void setting_read(const struct yaml_source *source, const struct option *option,
                  option_reader *read, struct setting *setting, void *field)
{
    if (setting->value != NULL) {
        setting->failed = !read(source, option, setting->value, field);
    }
}

void setting_read_into(const struct yaml_source *source, const struct option *option,
                       struct setting *setting, void *target)
{
    setting_read(source, option, option->read, setting, (char *)target + option->offset);
}

bool option_items(const struct yaml_source *source, const char *key, const struct node *value,
                  size_t max, struct child *single, const struct child **items)
{
    *items = NULL;
    if (value == NULL || value->kind == NODE_EMPTY) {
        return true;
    }
    if (value->kind == NODE_TEXT && single != NULL) {
        *single = (struct child){.value = value};
        *items = single;
        return true;
    }
    if (value->kind != NODE_LIST) {
        report_mistake(source->report, value->line,
                       "%s must be a list; start each of its items with \"- \"", key);
        return false;
    }
    if (value->count > max) {
        report_mistake(source->report, value->line, "%s has %zu items; %zu is the most", key,
                       value->count, max);
        return false;
    }
    *items = value->children;
    return true;
}
