/* `param list|get|set` and `sdo read|write`. */
#include "cli/command/parameter_client.h"
#include "cli/terminal/display.h"
#include "valve/parameter/entry.h"
#include "valve/parameter/job.h"
#include "valve/terms.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A longer range would push every other row's last column off the screen. */
#define RANGE_WIDTH 36

static bool wants_raw(const struct arguments *arguments)
{
    return arguments->flags[FLAG_RAW] != NULL;
}

struct shown {
    char text[PARAMETER_TEXT_SIZE];
};

static struct shown show_value(const json_t *row, bool raw)
{
    struct shown shown = {"-"};
    const json_t *number = json_object_get(row, "raw");
    if (raw && json_is_integer(number)) {
        snprintf(shown.text, sizeof shown.text, "%" JSON_INTEGER_FORMAT,
                 json_integer_value(number));
    } else if (number != NULL) {
        snprintf(shown.text, sizeof shown.text, "%s", text_at(row, "text"));
    } else if (json_object_get(row, "error") != NULL) {
        strcpy(shown.text, "(not available)");
        if (has_text_at(row, "outcome", job_outcome_name(JOB_TOO_LONG))) {
            snprintf(shown.text, sizeof shown.text, "(%s)", text_at(row, "error"));
        }
    }
    return shown;
}

static bool matches(const json_t *row, const char *part)
{
    static const char *const keys[] = {"name", "m_number", "object", "topic", NULL};
    for (const char *const *key = keys; *key != NULL; key++) {
        if (part == NULL || strcasestr(text_at(row, *key), part) != NULL) {
            return true;
        }
    }
    return false;
}

static void add_cut(struct table *table, const char *text)
{
    bool is_long = strlen(text) > RANGE_WIDTH;
    table_add(table, "%.*s%s", is_long ? RANGE_WIDTH - 3 : RANGE_WIDTH, text, is_long ? "..." : "");
}

static void print_list(const json_t *rows, bool raw)
{
    struct table table = table_with_headings(
        (const char *[]){"NAME", "OBJECT", "M", "VALUE", "RANGE", "ACCESS", NULL});
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        table_add(&table, "%s", text_at(row, "name"));
        table_add(&table, "%s", text_at(row, "object"));
        table_add(&table, "%s", text_at(row, "m_number"));
        add_cut(&table, show_value(row, raw).text);
        add_cut(&table, text_at(row, "range"));
        table_add(&table, "%s", text_at(row, "access"));
    }
    table_flush(&table, stdout);
    if (json_array_size(rows) == 1) {
        const json_t *row = json_array_get(rows, 0);
        printf("\n%s.\nRange: %s\n", text_at(row, "description"), text_at(row, "range"));
    }
}

static void print_values(const json_t *rows, bool raw)
{
    struct table table = {.columns = 2};
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        table_add(&table, "%s", text_at(row, "name"));
        table_add(&table, "%s", show_value(row, raw).text);
    }
    table_flush(&table, stdout);
}

/*
 * Reading a banked row writes the selector to the EEPROM, so it is read only if asked for by name.
 */
static json_t *free_to_read(json_t *rows)
{
    json_t *chosen = json_array();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        if (parameter_has_access(row, "R") && !is_true_at(row, "banked")) {
            json_array_append(chosen, row);
        }
    }
    return chosen;
}

static json_t *matching(const json_t *dictionary, const char *part)
{
    const json_t *rows = json_object_get(dictionary, "parameters");
    json_t *chosen = json_array();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        if (matches(json_array_get(rows, i), part)) {
            json_array_append(chosen, json_array_get(rows, i));
        }
    }
    return chosen;
}

/* `list` also works while the device is offline. */
static int show_many(struct session *session, const struct arguments *arguments, bool is_list)
{
    const char *valve = arguments->words[1];
    json_t *dictionary = parameter_ask_dictionary(session, valve);
    if (!reply_is_ok(dictionary)) {
        return session_fail(session, dictionary);
    }
    bool is_offline = has_text_at(dictionary, "state", state_name(STATE_OFFLINE));
    json_t *rows = matching(dictionary, arguments->words[2]);
    json_t *readable = free_to_read(rows);
    json_t *refusal = is_list && is_offline ? NULL : parameter_read_rows(session, valve, readable);
    int status = EXIT_SUCCESS;
    if (refusal != NULL) {
        status = session_fail(session, refusal);
    } else if (json_array_size(rows) == 0) {
        complain("no parameter of %s has \"%s\" in its name, number or topic", valve,
                 arguments->words[2]);
        status = EXIT_FAILURE;
    } else if (session->json) {
        print_json(is_list ? rows : readable);
    } else if (is_list) {
        print_list(rows, wants_raw(arguments));
    } else {
        print_values(readable, wants_raw(arguments));
    }
    json_decref(readable);
    json_decref(rows);
    json_decref(dictionary);
    return status;
}

static void print_one(json_t *reply, const struct arguments *arguments)
{
    bool raw = wants_raw(arguments);
    if (arguments->words[3] == NULL) {
        puts(show_value(reply, raw).text);
        return;
    }
    bool is_unchanged = has_text_at(reply, "outcome", job_outcome_name(JOB_UNCHANGED));
    if (parameter_has_access(reply, " acts")) {
        printf("%s has taken %s\n", text_at(reply, "valve"), text_at(reply, "name"));
    } else {
        printf("%s of %s is %s%s%s\n", text_at(reply, "name"), text_at(reply, "valve"),
               is_unchanged ? "" : "now ", show_value(reply, raw).text,
               is_unchanged ? " already; nothing was written" : "");
    }
    parameter_print_notes(reply);
    if (!is_unchanged && parameter_has_access(reply, " store")) {
        printf("It is lost at the device's next start, unless `valvectl store` follows.\n");
    }
}

static int get_or_set(struct session *session, const struct arguments *arguments)
{
    const char *value = arguments->words[3];
    bool raw = wants_raw(arguments);
    json_t *request = parameter_request(arguments->words[1], arguments->words[2]);
    if (value != NULL) {
        json_object_set_new(request, "value", json_string(value));
        json_object_set_new(request, "form",
                            json_string(entry_form_names[raw ? FORM_RAW : FORM_VALUE]));
    }
    return session_show(session, parameter_ask(session, request), print_one, arguments);
}

int run_param(struct session *session, const struct arguments *arguments)
{
    const char *action = arguments->words[0];
    size_t count = arguments->word_count;
    bool is_get = strcasecmp(action, "get") == 0;
    if (strcasecmp(action, "list") == 0 && count <= 3) {
        return show_many(session, arguments, true);
    }
    if (is_get && count == 2) {
        return show_many(session, arguments, false);
    }
    if ((is_get && count == 3) || (strcasecmp(action, "set") == 0 && count == 4)) {
        return get_or_set(session, arguments);
    }
    complain("nothing was done; use param list VALVE [PART], param get VALVE [NAME], or param set "
             "VALVE NAME VALUE");
    return EXIT_USAGE;
}

/* ---- sdo read|write ---- */

static void print_object(json_t *reply, const struct arguments *arguments)
{
    const json_t *value = json_object_get(reply, "value");
    printf("%s =", text_at(reply, "object"));
    if (json_is_integer(value)) {
        printf(" %" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_string(value)) {
        printf(" \"%s\"", json_string_value(value));
    }
    printf(" (bytes %s)", text_at(reply, "bytes"));
    if (strcasecmp(arguments->words[0], "write") == 0) {
        bool is_unchanged = has_text_at(reply, "outcome", job_outcome_name(JOB_UNCHANGED));
        printf(is_unchanged ? " already; nothing was written" : " has been written");
    }
    putchar('\n');
}

int run_sdo(struct session *session, const struct arguments *arguments)
{
    const char *const *words = arguments->words;
    bool is_write = strcasecmp(words[0], "write") == 0 && arguments->word_count >= 4;
    if (!is_write && (strcasecmp(words[0], "read") != 0 || arguments->word_count != 3)) {
        complain("nothing was done; use sdo read VALVE OBJECT, or sdo write VALVE OBJECT VALUE "
                 "[TYPE]");
        return EXIT_USAGE;
    }
    json_t *request = json_pack("{s:s, s:s, s:s, s:s*, s:s*}", "command", "sdo", "valve", words[1],
                                "object", words[2], "value", words[3], "type", words[4]);
    return session_show(session, parameter_ask(session, request), print_object, arguments);
}
