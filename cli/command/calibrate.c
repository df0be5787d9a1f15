/* `calibrate`: shows the plan, asks the user, and follows the calibration to its end. */
#include "base/clock.h"
#include "base/output.h"
#include "cli/command/commands.h"
#include "cli/terminal/display.h"
#include "cli/terminal/presence.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define FEED_PERIOD_US (50 * US_PER_MS)
#define ANSWER_SIZE 16

/* If the output is not a terminal, a progress line is printed only this often. */
#define SECONDS_PER_LINE 5

/* Returns NULL after a complaint. */
static json_t *calibration_request(const struct arguments *arguments)
{
    json_t *named = json_object();
    for (size_t i = 2; i < arguments->word_count; i++) {
        const char *word = arguments->words[i];
        size_t length = strcspn(word, "=");
        if (word[length] == '\0' || json_object_getn(named, word, length) != NULL) {
            complain("\"%s\" is not a NAME=VALUE, or its name is given twice", word);
            json_decref(named);
            return NULL;
        }
        json_object_setn_new(named, word, length, json_string(word + length + 1));
    }
    json_t *request = request_for("calibrate", arguments);
    json_object_update_new(
        request, json_pack("{s:s*, s:o}", "name", arguments->words[1], "arguments", named));
    return request;
}

static void print_list(const json_t *calibrations)
{
    for (size_t i = 0; i < json_array_size(calibrations); i++) {
        const json_t *calibration = json_array_get(calibrations, i);
        const char *usage = text_at(calibration, "usage");
        printf("%s%s%s\n    %s\n", text_at(calibration, "name"), usage[0] != '\0' ? " " : "", usage,
               text_at(calibration, "purpose"));
    }
}

static void print_values(FILE *out, json_t *values)
{
    const char *name;
    json_t *value;
    json_object_foreach(values, name, value)
    {
        fprintf(out, "  %s: %s\n", name, text_at(values, name));
    }
}

static void print_plan(FILE *out, const json_t *plan)
{
    const json_t *calibration = json_object_get(plan, "calibration");
    const json_t *conditions = json_object_get(calibration, "conditions");
    fprintf(out, "%s, %s: %s\n", text_at(json_object_get(plan, "valve"), "name"),
            text_at(calibration, "name"), text_at(calibration, "purpose"));
    print_values(out, json_object_get(plan, "settings"));
    if (real_at(plan, "pressure") > 0) {
        fprintf(out,
                "THE PUMP WILL RUN BY ITSELF for about %.0f s, at up to %g bar. Ctrl-C stops it.\n",
                real_at(calibration, "usual_seconds"), real_at(plan, "pressure"));
    }
    fputs("Make sure of this first:\n", out);
    for (size_t i = 0; i < json_array_size(conditions); i++) {
        const char *condition = json_string_value(json_array_get(conditions, i));
        fprintf(out, "  - %s\n", condition != NULL ? condition : "");
    }
    output_flush();
}

static bool is_confirmed(void)
{
    char answer[ANSWER_SIZE] = "";
    fputs("Type yes to begin: ", stderr);
    return fgets(answer, sizeof answer, stdin) != NULL && strcasecmp(answer, "yes\n") == 0;
}

/* `shown_s` is the time that the last line showed. */
static void show_progress(const struct session *session, const json_t *reply, int *shown_s)
{
    json_t *valve = json_object_get(reply, "valve");
    double seconds = real_at(reply, "seconds");
    bool rewrites = !session->json && isatty(STDOUT_FILENO);
    if (seconds <= 0 || (!rewrites && *shown_s >= 0 && seconds < *shown_s + SECONDS_PER_LINE)) {
        return;
    }
    *shown_s = (int)seconds;
    if (session->json) {
        print_json(reply);
    } else {
        printf("%s%d of about %.0f s; %s%s", rewrites ? BEGIN_LINE : "", *shown_s,
               real_at(json_object_get(reply, "calibration"), "usual_seconds"),
               status_values(valve, "actual", true).text, rewrites ? END_LINE : "\n");
    }
    output_flush();
}

static bool is_done(const json_t *reply)
{
    return is_true_at(reply, "done");
}

/* Takes over the request, and gives the last reply. */
static json_t *run_to_end(struct session *session, json_t *request, const struct presence *presence)
{
    const char *loss = presence_loss(presence);
    if (loss != NULL) {
        json_decref(request);
        return refusal_of("the procedure was not begun: %s", loss);
    }
    int shown_s = -1;
    json_t *reply = session_ask(session, request, SESSION_TIMEOUT_MS);
    while (reply_is_ok(reply) && !is_done(reply)) {
        show_progress(session, reply, &shown_s);
        signals_sleep_until(clock_now_us() + FEED_PERIOD_US);
        if (signals_ended()) {
            break;
        }
        json_decref(reply);
        loss = presence_loss(presence);
        reply = loss != NULL ? refusal_of("the procedure is broken off, and incomplete: %s", loss)
                             : session_ask(session, json_pack("{s:s}", "command", "calibrate-feed"),
                                           SESSION_TIMEOUT_MS);
    }
    /* Close before any output, which may block: closing the connection is what stops the pump. */
    session_close(session);
    if (shown_s >= 0 && !session->json && isatty(STDOUT_FILENO)) {
        putchar('\n');
    }
    return reply;
}

static int report(const struct session *session, json_t *reply)
{
    if (signals_ended() && !is_done(reply)) {
        json_decref(reply);
        reply = refusal_of("interrupted: the pump is stopped, and the procedure is incomplete");
    }
    if (!reply_is_ok(reply)) {
        return session_fail(session, reply);
    }
    const json_t *list = json_object_get(reply, "calibrations");
    if (session->json) {
        print_json(reply);
    } else if (list != NULL) {
        print_list(list);
    } else {
        puts("Done.");
        print_values(stdout, json_object_get(reply, "results"));
        if (text_at(reply, "advice")[0] != '\0') {
            puts(text_at(reply, "advice"));
        }
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}

/* Shows the plan and asks the user. Returns EXIT_SUCCESS if the calibration may begin. */
static int confirm_plan(struct session *session, const json_t *request,
                        const struct presence *presence, bool is_agreed)
{
    json_t *plan = run_to_end(session, json_deep_copy(request), presence);
    if (!reply_is_ok(plan)) {
        return session_fail(session, plan);
    }
    print_plan(session->json ? stderr : stdout, plan);
    json_decref(plan);
    if (!is_agreed && !isatty(STDIN_FILENO)) {
        complain("nothing was done; without a terminal to ask on, confirm with --yes");
        return EXIT_USAGE;
    }
    if (!is_agreed && !is_confirmed()) {
        complain("nothing was done");
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

int run_calibrate(struct session *session, const struct arguments *arguments)
{
    json_t *request = calibration_request(arguments);
    if (request == NULL) {
        return EXIT_USAGE;
    }
    if (arguments->word_count == 1) {
        return report(session, session_ask(session, request, SESSION_TIMEOUT_MS));
    }
    struct presence presence = presence_note(false);
    int status = confirm_plan(session, request, &presence, arguments->flags[FLAG_YES] != NULL);
    if (status != EXIT_SUCCESS) {
        json_decref(request);
        return status;
    }
    signals_catch_endings();
    json_object_set_new(request, "confirmed", json_true());
    return report(session, run_to_end(session, request, &presence));
}
