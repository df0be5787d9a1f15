/* `errors --clear`: clears the devices' own logs, one after the other. */
#include "cli/command/commands.h"

#include "base/text.h"
#include "cli/terminal/table.h"

#include <stdlib.h>
#include <string.h>

/* NULL, after telling the user, if the daemon said nothing about the device. */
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

/* Among all valves, one that has no log to clear is no failure. */
static bool is_success(const json_t *result, bool was_named)
{
    const char *outcome = text_at(result, "outcome");
    return strcmp(outcome, "cleared") == 0 || (!was_named && strcmp(outcome, "refused") == 0);
}

int run_clear(struct session *session, const struct arguments *arguments)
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
