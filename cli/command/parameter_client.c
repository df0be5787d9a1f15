/* Asks the daemon for parameters, and classifies its refusals. */
#include "cli/command/parameter_client.h"

#include "base/array.h"
#include "cli/terminal/display.h"
#include "valve/parameter/job.h"

#include <string.h>

json_t *parameter_ask_dictionary(struct session *session, const char *valve)
{
    json_t *request = json_pack("{s:s, s:s}", "command", "dictionary", "valve", valve);
    return session_ask(session, request, SESSION_TIMEOUT_MS);
}

json_t *parameter_ask(struct session *session, json_t *request)
{
    return session_ask(session, request, CONTROL_JOB_TIMEOUT_MS + SESSION_MARGIN_MS);
}

json_t *parameter_request(const char *valve, const char *name)
{
    return json_pack("{s:s, s:s, s:s}", "command", "parameter", "valve", valve, "name", name);
}

bool parameter_has_access(const json_t *row, const char *word)
{
    /* No word of an access is a part of another. */
    return strstr(text_at(row, "access"), word) != NULL;
}

static bool has_outcome(const json_t *reply, enum job_outcome outcome)
{
    return has_text_at(reply, "outcome", job_outcome_name(outcome));
}

bool parameter_fails_alone(const json_t *reply)
{
    return (has_outcome(reply, JOB_ABORTED) || has_outcome(reply, JOB_UNKNOWN) ||
            has_outcome(reply, JOB_TOO_LONG)) &&
           !is_true_at(reply, "mistake");
}

bool parameter_is_lacking(const json_t *reply)
{
    static const char *const absences[] = {
        /* CANopen: no such object, sub-index or access. */
        "0x06020000", "0x06090011", "0x06010000",
        /* The parameter channel of PROFIBUS: no such parameter or index. */
        "0x00000000", "0x00000003",
        /* DP-V1, whose last byte is the maker's: not supported, no such index or block. */
        "0xDE80A9", "0xDE80B0", "0xDE80B2"};
    const char *code = text_at(reply, "abort_code");
    for (size_t i = 0; i < ARRAY_LENGTH(absences); i++) {
        if (strncmp(code, absences[i], strlen(absences[i])) == 0) {
            return true;
        }
    }
    return has_outcome(reply, JOB_UNKNOWN);
}

json_t *parameter_read_rows(struct session *session, const char *valve, json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        progress_show("Reading", i, json_array_size(rows));
        json_t *reply = parameter_ask(session, parameter_request(valve, text_at(row, "name")));
        if (!reply_is_ok(reply) && !parameter_fails_alone(reply)) {
            progress_hide();
            return reply;
        }
        json_object_del(reply, "ok");
        json_object_del(reply, "valve");
        json_object_update_new(row, reply);
    }
    progress_hide();
    return NULL;
}

void parameter_print_notes(const json_t *reply)
{
    const json_t *notes = json_object_get(reply, "notes");
    for (size_t i = 0; i < json_array_size(notes); i++) {
        printf("%s %s.\n", text_at(reply, "name"), json_string_value(json_array_get(notes, i)));
    }
}
