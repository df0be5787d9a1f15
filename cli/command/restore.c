/* `diff` and `restore`. */
#include "cli/command/comparison.h"

#include "cli/command/commands.h"
#include "cli/terminal/display.h"
#include "cli/terminal/presence.h"

#include <stdlib.h>

int run_diff(struct session *session, const struct arguments *arguments)
{
    struct comparison comparison;
    int status = comparison_make(session, arguments, false, &comparison);
    if (status == EXIT_SUCCESS && session->json) {
        comparison_print_json(&comparison, NULL);
    } else if (status == EXIT_SUCCESS) {
        comparison_print(&comparison);
        printf("%zu of %zu parameters differ\n", comparison.count, comparison.compared);
    }
    if (status == EXIT_SUCCESS && !comparison_check_whole(&comparison)) {
        status = EXIT_FAILURE;
    }
    comparison_free(&comparison);
    return status;
}

struct totals {
    size_t written;
    json_t *refused; /* their names */
    bool needs_store;
    json_t *replies;
};

/* It goes on after a value that the device refuses. Returns NULL, or the refusal that ended it. */
static json_t *write_all(struct session *session, const struct comparison *comparison,
                         struct totals *totals)
{
    for (size_t i = 0; i < comparison->count; i++) {
        const struct difference *difference = &comparison->differences[i];
        if (difference->verdict != VERDICT_APPLIES) {
            continue;
        }
        if (signals_ended()) {
            return refusal_of("interrupted");
        }
        progress_show("Writing", totals->written, comparison_count(comparison, VERDICT_APPLIES));
        json_t *reply = parameter_ask(session, comparison_request(comparison, difference->entry));
        progress_hide();
        if (reply_is_ok(reply)) {
            totals->written++;
            totals->needs_store |= parameter_has_access(reply, " store");
        } else if (parameter_fails_alone(reply)) {
            json_array_append_new(totals->refused, json_string(text_at(difference->reply, "name")));
            complain("%s", text_at(reply, "error"));
        } else if (session->fd < 0) {
            json_t *refusal = refusal_of("%s; %s may have been written",
                                         signals_ended() ? "interrupted" : text_at(reply, "error"),
                                         text_at(difference->reply, "name"));
            json_decref(reply);
            return refusal;
        } else {
            return reply;
        }
        json_array_append_new(totals->replies, reply);
    }
    return NULL;
}

static json_t *with_totals(json_t *result, const struct totals *totals)
{
    json_object_set_new(result, "written", json_integer((json_int_t)totals->written));
    json_object_set(result, "refused", totals->refused);
    return result;
}

static int store(struct session *session, const struct arguments *arguments,
                 const struct totals *totals)
{
    json_t *request = procedure_request(PROCEDURE_STORE, arguments);
    json_object_set_new(request, "valve", json_string(arguments->words[0]));
    json_t *reply = procedure_ask(session, request);
    if (!reply_is_ok(reply)) {
        complain("the parameters are written, but not stored; run `valvectl store`");
        return procedure_fail(session, with_totals(reply, totals));
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}

static void print_outcome(const struct comparison *comparison, const struct totals *totals)
{
    comparison_print(comparison);
    for (size_t i = 0; i < json_array_size(totals->replies); i++) {
        parameter_print_notes(json_array_get(totals->replies, i));
    }
    printf("%zu of %zu parameters were written to %s%s\n", totals->written, comparison->compared,
           comparison->valve, totals->needs_store ? ", and stored" : "");
}

/* Call this after the last write. Gives the exit status. */
static int conclude(const struct session *session, const struct comparison *comparison,
                    const struct totals *totals)
{
    size_t refused = json_array_size(totals->refused);
    size_t withheld = comparison_count(comparison, VERDICT_MAY_BE_CUT);
    if (!session->json) {
        print_outcome(comparison, totals);
    }
    if (refused > 0) {
        complain("the device has refused %zu, so it still differs from the backup", refused);
    }
    if (withheld > 0) {
        complain("%zu not written, since the backup may have only the first %d bytes of the text",
                 withheld, BACKUP_CUT_LENGTH);
    }
    bool is_whole = comparison_check_whole(comparison) && refused + withheld == 0;
    if (session->json) {
        json_t *result = is_whole ? json_object() : refusal_of("%s", complaint_so_far());
        comparison_print_json(comparison, with_totals(result, totals));
    }
    return is_whole ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int restore(struct session *session, const struct arguments *arguments,
                   const struct comparison *comparison)
{
    size_t due = comparison_count(comparison, VERDICT_APPLIES);
    if (due > 0 && comparison->is_moving) {
        return session_fail(session, refusal_of("nothing was written; %s is running, and must be "
                                                "off first",
                                                comparison->valve));
    }
    signals_catch_endings();
    struct totals totals = {.refused = json_array(), .replies = json_array()};
    json_t *refusal = write_all(session, comparison, &totals);
    int status = EXIT_SUCCESS;
    if (refusal != NULL) {
        status = session_fail(session, with_totals(refusal, &totals));
        complain("only %zu of %zu differences are restored; run it again for the rest%s",
                 totals.written, due, totals.needs_store ? ", and then `valvectl store`" : "");
    } else if (totals.needs_store) {
        status = store(session, arguments, &totals);
    }
    if (status == EXIT_SUCCESS) {
        status = conclude(session, comparison, &totals);
    }
    json_decref(totals.refused);
    json_decref(totals.replies);
    return status;
}

int run_restore(struct session *session, const struct arguments *arguments)
{
    struct comparison comparison;
    int status = comparison_make(session, arguments, true, &comparison);
    if (status == EXIT_SUCCESS) {
        status = restore(session, arguments, &comparison);
    }
    comparison_free(&comparison);
    return status;
}
