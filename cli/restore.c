/* `diff` and `restore`. */
#include "cli/comparison.h"

#include "cli/procedure.h"
#include "cli/progress.h"
#include "cli/signals.h"

#include <stdlib.h>

int run_diff(struct session *session, const struct arguments *arguments)
{
    struct comparison comparison;
    int status = comparison_make(session, arguments, &comparison);
    if (status == EXIT_SUCCESS && session->json) {
        comparison_print_json(&comparison, NULL);
    } else if (status == EXIT_SUCCESS) {
        comparison_print(&comparison);
        printf("%zu of %zu parameters differ\n", comparison.count, comparison.compared);
    }
    comparison_free(&comparison);
    return status;
}

struct tally {
    size_t written;
    size_t refused;
    bool needs_store;
    json_t *replies;
};

/* One value that the device refuses does not keep it from the others. NULL, or what has ended it.
 */
static json_t *write_all(struct session *session, const struct comparison *comparison,
                         struct tally *tally)
{
    for (size_t i = 0; i < comparison->count; i++) {
        const struct difference *difference = &comparison->differences[i];
        if (!difference->is_restored) {
            continue;
        }
        if (signals_ended()) {
            return json_pack("{s:b, s:s}", "ok", false, "error", "interrupted");
        }
        progress_show("Writing", tally->written, comparison_count_restored(comparison));
        json_t *reply = parameter_ask(session, comparison_request(comparison, difference->entry));
        progress_hide();
        if (reply_is_ok(reply)) {
            tally->written++;
            tally->needs_store |= parameter_has_access(reply, " store");
        } else if (parameter_is_lacking(reply)) {
            tally->refused++;
            complain("%s", text_at(reply, "error"));
        } else {
            return reply;
        }
        json_array_append_new(tally->replies, reply);
    }
    return NULL;
}

static int store(struct session *session, const struct arguments *arguments)
{
    json_t *request = procedure_request(PROCEDURE_STORE, arguments);
    json_object_set_new(request, "valve", json_string(arguments->words[0]));
    json_t *reply = procedure_ask(session, request);
    if (!reply_is_ok(reply)) {
        complain("the parameters are written, but not stored; run `valvectl store`");
        return procedure_fail(session, reply);
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}

static void print_outcome(const struct session *session, const struct comparison *comparison,
                          const struct tally *tally)
{
    if (session->json) {
        comparison_print_json(comparison, json_pack("{s:b, s:i}", "ok", tally->refused == 0,
                                                    "written", (int)tally->written));
        return;
    }
    comparison_print(comparison);
    for (size_t i = 0; i < json_array_size(tally->replies); i++) {
        parameter_print_notes(json_array_get(tally->replies, i));
    }
    printf("%zu of %zu parameters were written to %s%s\n", tally->written, comparison->compared,
           comparison->valve, tally->needs_store ? ", and stored" : "");
    if (tally->refused > 0) {
        complain("the device has refused %zu, so it still differs from the backup", tally->refused);
    }
}

static int restore(struct session *session, const struct arguments *arguments,
                   const struct comparison *comparison)
{
    size_t due = comparison_count_restored(comparison);
    if (due > 0 && comparison->is_moving) {
        return session_fail(session,
                            json_pack("{s:b, s:s++}", "ok", false, "error", "nothing was written; ",
                                      comparison->valve, " is running, and must be off first"));
    }
    signals_catch_endings();
    struct tally tally = {.replies = json_array()};
    json_t *refusal = write_all(session, comparison, &tally);
    int status = EXIT_SUCCESS;
    if (refusal != NULL) {
        status = session_fail(session, refusal);
        complain("only %zu of %zu differences are restored; run it again for the rest%s",
                 tally.written, due, tally.needs_store ? ", and then `valvectl store`" : "");
    } else if (tally.needs_store) {
        status = store(session, arguments);
    }
    if (status == EXIT_SUCCESS) {
        print_outcome(session, comparison, &tally);
    }
    json_decref(tally.replies);
    return tally.refused > 0 ? EXIT_FAILURE : status;
}

int run_restore(struct session *session, const struct arguments *arguments)
{
    struct comparison comparison;
    int status = comparison_make(session, arguments, &comparison);
    if (status == EXIT_SUCCESS) {
        status = restore(session, arguments, &comparison);
    }
    comparison_free(&comparison);
    return status;
}
