/* `errors`: lists the error history, or clears the devices' own logs. */
#include "base/text.h"
#include "cli/command/commands.h"
#include "cli/terminal/display.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* ---- errors --clear: empties the devices' own logs, one after the other ---- */

/* Returns NULL, after telling the user, if the daemon said nothing about the device. */
static json_t *clear_one(struct session *session, const char *valve, int *status)
{
    json_t *request = json_pack("{s:s, s:s}", "command", "clear-log", "valve", valve);
    json_t *reply = session_ask(session, request, CONTROL_RESET_TIMEOUT_MS + SESSION_MARGIN_MS);
    if (json_object_get(reply, "outcome") == NULL) {
        *status = session_fail(session, reply);
        return NULL;
    }
    const char *text = text_at(reply, reply_is_ok(reply) ? "text" : "error");
    json_t *result = json_pack("{s:s, s:s, s:s}", "valve", valve, "outcome",
                               text_at(reply, "outcome"), "text", text);
    if (!session->json) {
        char line[CELL_SIZE];
        text_copy(line, sizeof line, text);
        puts(line);
    }
    json_decref(reply);
    return result;
}

/* When all valves are cleared, one that has no log to clear is not a failure. */
static bool is_success(const json_t *result, bool was_named)
{
    const char *outcome = text_at(result, "outcome");
    return strcmp(outcome, "cleared") == 0 || (!was_named && strcmp(outcome, "refused") == 0);
}

static int run_clear(struct session *session, const struct arguments *arguments)
{
    if (arguments->flags[FLAG_ACTIVE] != NULL || arguments->flags[FLAG_COUNT_LIMIT] != NULL) {
        complain("nothing was done; --clear lists nothing, so it takes neither --active nor -n");
        return EXIT_USAGE;
    }
    json_t *reply = session_ask(session, request_for("status", arguments), SESSION_TIMEOUT_MS);
    if (!reply_is_ok(reply)) {
        return session_fail(session, reply);
    }
    const json_t *valves = json_object_get(reply, "valves");
    json_t *results = json_array();
    int status = EXIT_SUCCESS;
    for (size_t i = 0; i < json_array_size(valves); i++) {
        json_t *result = clear_one(session, text_at(json_array_get(valves, i), "name"), &status);
        if (result == NULL) {
            break;
        }
        if (!is_success(result, arguments->word_count > 0)) {
            status = EXIT_FAILURE;
        }
        json_array_append_new(results, result);
    }
    if (session->json && json_array_size(results) == json_array_size(valves)) {
        print_json(results);
    }
    json_decref(results);
    json_decref(reply);
    return status;
}

/* ---- errors: lists the history ---- */

#define DEFAULT_COUNT 50
#define ALL UINT32_MAX
#define NUMBERS_SIZE 64

/* The history is printed page by page, so that a long one needs no more memory than a short one. */
struct listing {
    bool json;
    size_t count;
    struct table table;
};

static bool parse_count(const struct arguments *arguments, uint32_t *count)
{
    const char *text = arguments->flags[FLAG_COUNT_LIMIT];
    /* With --active there is no default count, so that no active error is left out. */
    *count = text == NULL && arguments->flags[FLAG_ACTIVE] == NULL ? DEFAULT_COUNT : ALL;
    return text == NULL || strcasecmp(text, "all") == 0 || parse_whole("-n", text, 1, ALL, count);
}

/* What a technician looks up in a J1939 valve's manual, and how often the device has seen it. */
static void describe_numbers(const json_t *event, char out[NUMBERS_SIZE])
{
    int spn = (int)integer_at(event, "spn");
    int fmi = (int)integer_at(event, "fmi");
    int occurrences = (int)integer_at(event, "occurrences");
    if (json_object_get(event, "spn") != NULL) {
        text_format(out, NUMBERS_SIZE, " (SPN %d, FMI %d, occurrence %d)", spn, fmi, occurrences);
    } else if (occurrences > 0) {
        text_format(out, NUMBERS_SIZE, " (occurrence %d)", occurrences);
    } else {
        out[0] = '\0';
    }
}

static void add_row(struct table *table, const json_t *event)
{
    bool active = is_true_at(event, "active");
    bool past = is_true_at(event, "past");
    bool lost = json_is_false(json_object_get(event, "stored"));
    table_add(table, "%" JSON_INTEGER_FORMAT, integer_at(event, "seq"));
    table_add(table, "%s", text_at(event, "time"));
    table_add(table, "%s", text_at(event, "valve"));
    table_add(table, "%s%s", text_at(event, "event"), active ? ", active" : "");
    table_add(table, "%s", text_at(event, "severity"));
    table_add(table, "%s", text_at(event, "code"));
    table_add(table, "%s", text_at(event, "class"));
    char numbers[NUMBERS_SIZE];
    describe_numbers(event, numbers);
    const char *recording = text_at(event, "recording");
    table_add(table, "%s%s%s%s%s%s", text_at(event, "text"), numbers,
              past ? " (from the device's own log)" : "", lost ? " (not stored)" : "",
              recording[0] != '\0' ? "; see " : "", recording);
}

static void print_page(struct listing *listing, const json_t *events)
{
    static const char *const headings[] = {"SEQ",  "TIME",  "VALVE", "EVENT", "SEVERITY",
                                           "CODE", "CLASS", "TEXT",  NULL};
    for (size_t i = 0; i < json_array_size(events); i++, listing->count++) {
        if (listing->json) {
            putchar(listing->count == 0 ? '[' : ',');
            json_dumpf(json_array_get(events, i), stdout, CONTROL_JSON_FORMAT);
            continue;
        }
        if (listing->count == 0) {
            listing->table = table_with_headings(headings);
        }
        add_row(&listing->table, json_array_get(events, i));
    }
    table_flush(&listing->table, stdout);
}

static json_t *ask_for_page(struct session *session, const struct arguments *arguments,
                            json_int_t before, size_t wanted)
{
    json_t *request = request_for("errors", arguments);
    size_t count = wanted < CONTROL_PAGE_EVENTS ? wanted : CONTROL_PAGE_EVENTS;
    json_object_set_new(request, "active", json_boolean(arguments->flags[FLAG_ACTIVE] != NULL));
    json_object_set_new(request, "before", json_integer(before));
    json_object_set_new(request, "count", json_integer((json_int_t)count));
    return session_ask(session, request, SESSION_TIMEOUT_MS);
}

int run_errors(struct session *session, const struct arguments *arguments)
{
    if (arguments->flags[FLAG_CLEAR] != NULL) {
        return run_clear(session, arguments);
    }
    uint32_t wanted;
    if (!parse_count(arguments, &wanted)) {
        return EXIT_USAGE;
    }
    struct listing listing = {.json = session->json};
    json_int_t before = 0;
    do {
        json_t *reply = ask_for_page(session, arguments, before, wanted - listing.count);
        if (!reply_is_ok(reply)) {
            fputs(listing.json && listing.count > 0 ? "]\n" : "", stdout);
            return session_fail(session, reply);
        }
        print_page(&listing, json_object_get(reply, "events"));
        before = integer_at(reply, "next");
        json_decref(reply);
    } while (before != 0 && listing.count < wanted);

    if (listing.json) {
        puts(listing.count == 0 ? "[]" : "]");
    } else if (listing.count == 0) {
        puts(arguments->flags[FLAG_ACTIVE] != NULL ? "No error is active."
                                                   : "No error is recorded.");
    }
    if (before != 0 && arguments->flags[FLAG_COUNT_LIMIT] == NULL) {
        complain("there are older events; -n all lists them");
    }
    return EXIT_SUCCESS;
}
