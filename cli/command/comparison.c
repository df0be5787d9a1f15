/* Asks the daemon to compare each entry of a backup, and prints the differences. */
#include "cli/command/comparison.h"

#include "base/text.h"
#include "cli/terminal/display.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* More than any value or name has, and little enough for a request. */
#define MAX_ENTRY_TEXT 600

/* What is known while the entries are being compared. */
struct findings {
    struct report mistakes;
    json_t *lines; /* by the row's name: where the backup gives it */
};

json_t *comparison_request(const struct comparison *comparison, const struct backup_entry *entry)
{
    char name[MAX_ENTRY_TEXT];
    char value[MAX_ENTRY_TEXT];
    text_copy(name, sizeof name, entry->name);
    text_copy(value, sizeof value, entry->text);
    json_t *request = parameter_request(comparison->valve, name);
    json_object_set_new(request, "value", json_string(value));
    json_object_set_new(request, "form", json_string(entry_form_names[entry->form]));
    if (comparison->nominal_bar > 0) {
        json_object_set_new(request, "nominal_bar", json_real(comparison->nominal_bar));
    }
    return request;
}

static json_int_t position_of(const struct difference *difference)
{
    return integer_at(difference->reply, "position");
}

static int by_position(const void *a, const void *b)
{
    return (position_of(a) > position_of(b)) - (position_of(a) < position_of(b));
}

/* The cut may have fallen on spaces, which a backup leaves out at the end of a text. */
static enum verdict judge_text(const struct backup_entry *entry, const json_t *reply)
{
    const char *held = json_string_value(json_object_get(reply, "raw"));
    size_t length = strlen(entry->text);
    if (held == NULL || entry->form != FORM_VALUE || length > BACKUP_CUT_LENGTH) {
        return VERDICT_APPLIES;
    }
    if (strlen(held) > BACKUP_CUT_LENGTH && strncmp(held, entry->text, length) == 0 &&
        length + strspn(held + length, " ") >= BACKUP_CUT_LENGTH) {
        return VERDICT_CUT;
    }
    return length == BACKUP_CUT_LENGTH ? VERDICT_MAY_BE_CUT : VERDICT_APPLIES;
}

static void take_reply(struct comparison *comparison, struct findings *findings,
                       const struct backup_entry *entry, json_t *reply)
{
    const char *name = text_at(reply, "name");
    const json_t *first = json_object_get(findings->lines, name);
    if (first != NULL) {
        report_mistake(&findings->mistakes, entry->line, "line %u gives %s too; delete one of them",
                       (unsigned)json_integer_value(first), name);
    }
    json_object_set_new(findings->lines, name, json_integer(entry->line));
    comparison->compared++;
    if (is_true_at(reply, "differs")) {
        comparison->differences[comparison->count++] =
            (struct difference){entry, json_incref(reply), judge_text(entry, reply)};
    }
}

/* Returns NULL, or the refusal that ends the comparison. */
static json_t *compare(struct session *session, struct comparison *comparison,
                       struct findings *findings, const struct backup_entry *entry)
{
    if (!text_is_plain(entry->text)) {
        report_mistake(&findings->mistakes, entry->line,
                       "this value is not one line of plain text");
        return NULL;
    }
    if (strlen(entry->text) >= MAX_ENTRY_TEXT) {
        report_mistake(&findings->mistakes, entry->line, "this value has %zu bytes; %d is the most",
                       strlen(entry->text), JOB_DATA_SIZE);
        return NULL;
    }
    json_t *request = comparison_request(comparison, entry);
    json_object_set_new(request, "restoring", json_boolean(comparison->is_for_restore));
    json_object_set_new(request, "compare", json_true());
    json_t *reply = parameter_ask(session, request);
    if (reply_is_ok(reply)) {
        take_reply(comparison, findings, entry, reply);
    } else if (is_true_at(reply, "mistake")) {
        report_mistake(&findings->mistakes, entry->line, "%s", text_at(reply, "error"));
    } else if (parameter_is_lacking(reply)) {
        json_array_append_new(comparison->lacking, json_string(entry->name));
    } else if (parameter_fails_alone(reply)) {
        json_array_append_new(comparison->unread, json_pack("{s:s, s:s}", "name", entry->name,
                                                            "error", text_at(reply, "error")));
    } else {
        return reply;
    }
    json_decref(reply);
    return NULL;
}

/* A backup may name the nominal pressure by its object, or give it raw. Both are in whole bars. */
static double find_nominal_bar(const struct backup *backup, const json_t *dictionary)
{
    const json_t *rows = json_object_get(dictionary, "parameters");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        struct parameter nominal = {.name = NOMINAL_PRESSURE_NAME};
        if (!has_text_at(row, "name", nominal.name)) {
            continue;
        }
        parameter_parse_address(text_at(row, "object"), &nominal.address);
        for (size_t e = 0; e < backup->count; e++) {
            char why[PARAMETER_TEXT_SIZE];
            const struct dictionary lone = {.rows = &nominal, .row_count = 1};
            if (parameter_find(&lone, backup->entries[e].name, why, sizeof why) != NULL) {
                return strtod(backup->entries[e].text, NULL);
            }
        }
    }
    return 0;
}

static int compare_all(struct session *session, struct comparison *comparison)
{
    const struct backup *backup = comparison->backup;
    struct findings findings = {.lines = json_object()};
    json_t *refusal = NULL;
    for (size_t i = 0; i < backup->count && refusal == NULL; i++) {
        progress_show("Comparing", i, backup->count);
        refusal = compare(session, comparison, &findings, &backup->entries[i]);
    }
    progress_hide();
    json_decref(findings.lines);
    bool is_sound = report_finish(&findings.mistakes, comparison->path, stderr);
    if (refusal != NULL) {
        return session_fail(session, refusal);
    }
    qsort(comparison->differences, comparison->count, sizeof *comparison->differences, by_position);
    return is_sound ? EXIT_SUCCESS : EXIT_USAGE;
}

static struct product product_of(const json_t *dictionary)
{
    return (struct product){(uint32_t)integer_at(dictionary, "vendor"),
                            (uint32_t)integer_at(dictionary, "product")};
}

/* A generic type covers the valves of all vendors, whose objects mean different things. */
static bool check_product(const struct comparison *comparison, const json_t *dictionary)
{
    struct product wanted = comparison->backup->product;
    struct product found = product_of(dictionary);
    if (product_fits(wanted, found)) {
        return true;
    }
    complain("%s is the backup of " PRODUCT_FORMAT ", and %s is " PRODUCT_FORMAT
             "; if its values do suit this device, delete the lines `vendor` and `product`",
             comparison->path, wanted.vendor, wanted.code, comparison->valve, found.vendor,
             found.code);
    return false;
}

static bool has_state(const json_t *dictionary, enum state state)
{
    return has_text_at(dictionary, "state", state_name(state));
}

/* Asked after the comparison, when the device has surely been identified. */
static int judge_identity(struct session *session, struct comparison *comparison)
{
    json_t *dictionary = parameter_ask_dictionary(session, comparison->valve);
    if (!reply_is_ok(dictionary)) {
        return session_fail(session, dictionary);
    }
    json_int_t serial = integer_at(dictionary, "serial");
    comparison->has_serials = serial != 0 && comparison->backup->serial != 0;
    comparison->is_moving =
        has_state(dictionary, STATE_RUNNING) || has_state(dictionary, STATE_SERVICE);
    bool is_same_device = comparison->has_serials && serial == comparison->backup->serial;
    for (size_t i = 0; i < comparison->count; i++) {
        struct difference *difference = &comparison->differences[i];
        if (!is_same_device && parameter_has_access(difference->reply, "calibration")) {
            difference->verdict = VERDICT_OTHER_CALIBRATION;
        }
    }
    bool fits = check_product(comparison, dictionary);
    json_decref(dictionary);
    return fits ? EXIT_SUCCESS : EXIT_USAGE;
}

static int check_type(struct session *session, struct comparison *comparison)
{
    json_t *dictionary = parameter_ask_dictionary(session, comparison->valve);
    if (!reply_is_ok(dictionary)) {
        return session_fail(session, dictionary);
    }
    bool fits = strcasecmp(text_at(dictionary, "type"), comparison->backup->type) == 0;
    if (!fits) {
        complain("%s is the backup of a %.60s, and %s is a %s", comparison->path,
                 comparison->backup->type, comparison->valve, text_at(dictionary, "type"));
    } else if (!has_state(dictionary, STATE_OFFLINE) && !has_state(dictionary, STATE_STARTING)) {
        /* Check now, or every name in another product's backup would be reported as a mistake. */
        fits = check_product(comparison, dictionary);
    }
    comparison->nominal_bar = find_nominal_bar(comparison->backup, dictionary);
    json_decref(dictionary);
    return fits ? EXIT_SUCCESS : EXIT_USAGE;
}

int comparison_make(struct session *session, const struct arguments *arguments, bool is_for_restore,
                    struct comparison *comparison)
{
    *comparison = (struct comparison){arguments->words[0],
                                      arguments->words[1],
                                      backup_load(arguments->words[1], stderr),
                                      .is_for_restore = is_for_restore,
                                      .lacking = json_array(),
                                      .unread = json_array()};
    if (comparison->backup == NULL) {
        return EXIT_USAGE;
    }
    comparison->differences = calloc(comparison->backup->count + 1, sizeof(struct difference));
    if (comparison->differences == NULL) {
        complain("there is not enough memory");
        return EXIT_FAILURE;
    }
    int status = check_type(session, comparison);
    status = status != EXIT_SUCCESS ? status : compare_all(session, comparison);
    if (status == EXIT_SUCCESS && comparison->compared + json_array_size(comparison->unread) == 0) {
        complain("%s has none of the parameters in %s", comparison->valve, comparison->path);
        return EXIT_FAILURE;
    }
    return status != EXIT_SUCCESS ? status : judge_identity(session, comparison);
}

void comparison_free(struct comparison *comparison)
{
    for (size_t i = 0; i < comparison->count; i++) {
        json_decref(comparison->differences[i].reply);
    }
    free(comparison->differences);
    json_decref(comparison->lacking);
    json_decref(comparison->unread);
    backup_free(comparison->backup);
}

size_t comparison_count(const struct comparison *comparison, enum verdict verdict)
{
    size_t count = 0;
    for (size_t i = 0; i < comparison->count; i++) {
        count += comparison->differences[i].verdict == verdict ? 1 : 0;
    }
    return count;
}

bool comparison_check_whole(const struct comparison *comparison)
{
    size_t count = json_array_size(comparison->unread);
    for (size_t i = 0; i < count; i++) {
        complain("%s", text_at(json_array_get(comparison->unread, i), "error"));
    }
    if (count > 0) {
        complain("%zu could not be read, and may differ from the backup", count);
    }
    return count == 0;
}

static const char *const remarks[] = {
    [VERDICT_APPLIES] = "",
    [VERDICT_OTHER_CALIBRATION] = "calibration, left alone",
    [VERDICT_CUT] = "cut at 64 bytes in the backup, left alone",
    [VERDICT_MAY_BE_CUT] = "may be cut at 64 bytes in the backup, left alone",
};

static void print_table(const struct comparison *comparison)
{
    struct table table =
        table_with_headings((const char *[]){"NAME", "DEVICE", "BACKUP", "", NULL});
    for (size_t i = 0; i < comparison->count; i++) {
        const struct difference *difference = &comparison->differences[i];
        table_add(&table, "%s", text_at(difference->reply, "name"));
        table_add(&table, "%s", text_at(difference->reply, "text"));
        table_add(&table, "%s", text_at(json_object_get(difference->reply, "wanted"), "text"));
        table_add(&table, "%s", remarks[difference->verdict]);
    }
    table_flush(&table, stdout);
}

void comparison_print(const struct comparison *comparison)
{
    if (comparison->count > 0) {
        print_table(comparison);
    }
    if (comparison_count(comparison, VERDICT_CUT) > 0 ||
        comparison_count(comparison, VERDICT_MAY_BE_CUT) > 0) {
        puts("Version 0.1.0 cut a backup's texts at 64 bytes. To restore one that is whole, write "
             "it as {raw: \"TEXT\"}.");
    }
    if (comparison_count(comparison, VERDICT_OTHER_CALIBRATION) > 0) {
        puts(comparison->has_serials
                 ? "The backup is of another device, so its calibration does not apply."
                 : "No serial number shows that the backup is of this device. If it is, set its "
                   "calibration with `valvectl param set`.");
    }
    for (size_t i = 0; i < json_array_size(comparison->lacking); i++) {
        char name[CELL_SIZE];
        text_copy(name, sizeof name, json_string_value(json_array_get(comparison->lacking, i)));
        printf("%s is not on this device, and is left out.\n", name);
    }
}

void comparison_print_json(const struct comparison *comparison, json_t *more)
{
    json_t *differences = json_array();
    for (size_t i = 0; i < comparison->count; i++) {
        const struct difference *difference = &comparison->differences[i];
        const json_t *reply = difference->reply;
        json_array_append_new(
            differences,
            json_pack("{s:s, s:O, s:O, s:O, s:b, s:s}", "name", text_at(reply, "name"), "unit",
                      json_object_get(reply, "unit"), "device", json_object_get(reply, "value"),
                      "backup", json_object_get(json_object_get(reply, "wanted"), "value"),
                      "applies", difference->verdict == VERDICT_APPLIES, "note",
                      remarks[difference->verdict]));
    }
    json_t *result = json_pack("{s:b, s:i, s:o, s:O, s:O}", "ok", true, "compared",
                               (int)comparison->compared, "differences", differences, "lacking",
                               comparison->lacking, "unread", comparison->unread);
    if (json_array_size(comparison->unread) > 0) {
        json_object_update_new(
            result, refusal_of("%zu could not be read", json_array_size(comparison->unread)));
    }
    if (more != NULL) {
        json_object_update_new(result, more);
    }
    print_json(result);
    json_decref(result);
}
