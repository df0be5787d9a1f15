/* Reads a backup file, and checks its form. */
#include "config/backup.h"

#include "config/yaml/document.h"
#include "config/yaml/value.h"
#include "config/yaml/words.h"

#include <stdlib.h>
#include <string.h>

enum {
    FORMAT,
    VALVE,
    TYPE,
    VENDOR,
    PRODUCT,
    DEVICE,
    SOFTWARE,
    SERIAL,
    TIME,
    SETTINGS,
    CALIBRATION,
    END,
    OPTION_COUNT,
};

static const struct option options[OPTION_COUNT] = {
    [FORMAT] = {.key = "format", .required = "the line `format: 1`"},
    [VALVE] = {.key = "valve"},
    [TYPE] = {.key = "type", .required = "the valve's type, such as rexroth-ifb"},
    [VENDOR] = {"vendor", read_number, FIELD(struct backup, product.vendor), .max = UINT32_MAX},
    [PRODUCT] = {"product", read_number, FIELD(struct backup, product.code), .max = UINT32_MAX},
    [DEVICE] = {.key = "device"},
    [SOFTWARE] = {.key = "software"},
    [SERIAL] = {"serial", read_number, FIELD(struct backup, serial), .max = UINT32_MAX},
    [TIME] = {.key = "time"},
    [SETTINGS] = {.key = "settings"},
    [CALIBRATION] = {.key = "calibration"},
    /* A file that is cut off in a number would still be valid YAML, with another number. */
    [END] = {.key = "end", .required = "the last line `end: true`, unless it has been cut off"},
};

bool backup_read_entry(struct report *report, const struct child *child, struct backup_entry *entry)
{
    const struct node *value = child->value;
    size_t form = FORM_VALUE;
    if (value->kind == NODE_MAP && value->count == 1 &&
        words_find(entry_form_names, value->children->key->text, &form)) {
        value = value->children->value;
    }
    if (value->kind != NODE_TEXT) {
        report_mistake(report, child->key->line,
                       "%s needs one value, such as 12.5, or the device's number as {raw: 2048}",
                       excerpt_of(child->key->text).text);
        return false;
    }
    *entry = (struct backup_entry){child->key->text, value->text, (enum entry_form)form,
                                   child->key->line};
    return true;
}

static void read_entries(struct report *report, const struct node *node, struct backup *backup)
{
    if (node == NULL || node->kind == NODE_EMPTY) {
        return;
    }
    if (node->kind != NODE_MAP) {
        report_mistake(report, node->line,
                       "this must have a line `name: value` for each parameter");
        return;
    }
    struct backup_entry *entries =
        realloc(backup->entries, (backup->count + node->count + 1) * sizeof *entries);
    if (entries == NULL) {
        report_mistake(report, node->line, "there is not enough memory");
        return;
    }
    backup->entries = entries;
    for (const struct child *child = node->children; child != NULL; child = child->next) {
        if (backup_read_entry(report, child, &entries[backup->count])) {
            backup->count++;
        }
    }
}

/* This is checked first, because an unknown format would cause many other mistakes. */
static bool has_known_format(struct report *report, const struct node *root)
{
    const struct child *format = node_find(root, options[FORMAT].key);
    if (format == NULL) {
        report_mistake(report, 1, "this is no backup: it lacks the line `format: %d`",
                       BACKUP_FORMAT);
    } else if (strcmp(format->value->text, "1") != 0) {
        report_mistake(report, format->key->line,
                       "format \"%s\" is not %d; a later valvegate may have written this backup",
                       excerpt_of(format->value->text).text, BACKUP_FORMAT);
    }
    return !report->failed;
}

static void read_root(struct report *report, struct backup *backup)
{
    static const struct section section = {"a backup", options, OPTION_COUNT};
    const struct yaml_source source = {report, "/"};
    struct setting settings[OPTION_COUNT];
    section_read(&source, &section, tree_root(backup->tree), backup, settings);
    if (settings[TYPE].value != NULL) {
        backup->type = value_text(&source, "type", settings[TYPE].value, options[TYPE].required);
    }
    read_entries(report, settings[SETTINGS].value, backup);
    read_entries(report, settings[CALIBRATION].value, backup);
}

struct backup *backup_load(const char *path, FILE *report)
{
    size_t size = 0;
    char *bytes = document_read(path, &size, report);
    struct backup *backup = bytes != NULL ? calloc(1, sizeof *backup) : NULL;
    if (backup == NULL) {
        free(bytes);
        return NULL;
    }
    struct report mistakes = {0};
    backup->tree = document_parse(bytes, size, "a backup", "`format: 1`", &mistakes);
    free(bytes);
    if (backup->tree != NULL && has_known_format(&mistakes, tree_root(backup->tree))) {
        read_root(&mistakes, backup);
    }
    if (!report_finish(&mistakes, path, report)) {
        backup_free(backup);
        return NULL;
    }
    return backup;
}

void backup_free(struct backup *backup)
{
    if (backup != NULL) {
        tree_free(backup->tree);
        free(backup->entries);
    }
    free(backup);
}
