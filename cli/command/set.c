/* `set`: jogs a valve for as long as the command runs. */
#include "base/clock.h"
#include "base/output.h"
#include "base/text.h"
#include "cli/command/commands.h"
#include "cli/terminal/display.h"
#include "cli/terminal/presence.h"
#include "valve/spec.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FEED_PERIOD_US (100 * US_PER_MS)

/* If the output is not a terminal, only every fifth feed prints a line. */
#define FEEDS_PER_LINE 5

static void lower_case(char out[NAME_SIZE], const char *text, size_t length)
{
    text_format(out, NAME_SIZE, "%.*s", (int)length, text);
    for (; *out != '\0'; out++) {
        *out = (char)tolower((unsigned char)*out);
    }
}

/* Values by their name go into `named`, and those without into `listed`. */
static bool take_word(const char *word, json_t *request, json_t *named, json_t *listed)
{
    char name[NAME_SIZE];
    size_t length = strcspn(word, "=");
    lower_case(name, word, length);
    double value;
    if (word[length] == '\0' && (strcmp(name, "float") == 0 || strcmp(name, "hand") == 0) &&
        json_object_get(request, "mode") == NULL) {
        return json_object_set_new(request, "mode", json_string(name)) == 0;
    }
    if (word[length] == '\0') {
        return parse_number("the value", word, &value) &&
               json_array_append_new(listed, json_real(value)) == 0;
    }
    bool is_options = strcmp(name, "options") == 0;
    if (json_object_get(is_options ? request : named, name) != NULL) {
        complain("%s is given twice", name);
        return false;
    }
    if (is_options) {
        uint32_t options;
        return parse_whole(name, word + length + 1, 0, UINT16_MAX, &options) &&
               json_object_set_new(request, name, json_integer(options)) == 0;
    }
    return parse_number(name, word + length + 1, &value) &&
           json_object_set_new(named, name, json_real(value)) == 0;
}

/* Returns NULL after a complaint. */
static json_t *jog_request(const struct arguments *arguments)
{
    json_t *request = request_for("jog", arguments);
    json_t *named = json_object();
    json_t *listed = json_array();
    bool good = true;
    for (size_t i = 1; i < arguments->word_count && good; i++) {
        good = take_word(arguments->words[i], request, named, listed);
    }
    if (good && json_object_size(named) > 0 && json_array_size(listed) > 0) {
        complain("give every value with its name, or none");
        good = false;
    }
    if (json_object_size(named) + json_array_size(listed) > 0) {
        json_object_set(request, "values", json_array_size(listed) > 0 ? listed : named);
    }
    json_decref(named);
    json_decref(listed);
    if (!good) {
        json_decref(request);
        return NULL;
    }
    return request;
}

/* `mode` is empty unless it is float or hand, which have no values. `turn` counts the feeds. */
static void show(const struct session *session, const json_t *reply, const char *mode,
                 unsigned turn)
{
    json_t *valve = json_object_get(reply, "valve");
    char line[CELL_SIZE];
    text_format(line, sizeof line, "%s: %s; command %s; actual %s", text_at(valve, "name"),
                text_at(valve, "state"),
                mode[0] != '\0' ? mode : status_values(valve, "command", false).text,
                status_values(valve, "actual", false).text);
    if (session->json) {
        print_json(valve);
    } else if (isatty(STDOUT_FILENO)) {
        printf(BEGIN_LINE "%s" END_LINE, line);
    } else if (turn % FEEDS_PER_LINE == 0) {
        puts(line);
    }
    output_flush();
}

static json_t *ask(struct session *session, const char *command)
{
    return session_ask(session, json_pack("{s:s}", "command", command), SESSION_TIMEOUT_MS);
}

/* Takes the reply that began the jog, and gives the last one. */
static json_t *keep_jogging(struct session *session, json_t *reply, const char *mode,
                            const struct presence *presence, int64_t end_us)
{
    for (unsigned turn = 0; reply_is_ok(reply); turn++) {
        int64_t next_us = clock_now_us() + FEED_PERIOD_US;
        show(session, reply, mode, turn);
        signals_sleep_until(earlier(next_us, end_us));
        if (signals_ended()) {
            break;
        }
        json_decref(reply);
        const char *loss = presence_loss(presence);
        if (loss != NULL) {
            return refusal_of("the jog has ended: %s", loss);
        }
        /* Also the last turn feeds, to learn whether the jog has lasted until now. */
        reply = ask(session, "jog-feed");
        if (reply_is_ok(reply) && clock_now_us() >= end_us) {
            show(session, reply, mode, 0);
            json_decref(reply);
            return ask(session, "jog-end");
        }
    }
    return reply;
}

int run_set(struct session *session, const struct arguments *arguments)
{
    int64_t duration_us;
    json_t *request = arguments_duration(arguments, &duration_us) ? jog_request(arguments) : NULL;
    if (request == NULL) {
        return EXIT_USAGE;
    }
    char mode[NAME_SIZE];
    text_copy(mode, sizeof mode, text_at(request, "mode"));
    struct presence presence = presence_note(duration_us != NEVER);
    const char *loss = presence_loss(&presence);
    if (loss != NULL) {
        json_decref(request);
        const char *advice =
            presence.needs_parent && presence.parent < 0 ? "; give it a limit with --seconds" : "";
        return session_fail(session, refusal_of("the jog was not begun: %s%s", loss, advice));
    }
    signals_catch_endings();
    json_t *reply = session_ask(session, request, SESSION_TIMEOUT_MS);
    bool began = reply_is_ok(reply);
    reply = keep_jogging(session, reply, mode, &presence,
                         duration_us == NEVER ? NEVER : clock_now_us() + duration_us);
    /* Close before any output, which may block: closing the connection ends an interrupted jog. */
    session_close(session);
    if (began && !session->json && isatty(STDOUT_FILENO)) {
        putchar('\n');
    }
    if (!signals_ended() && !reply_is_ok(reply)) {
        return session_fail(session, reply);
    }
    json_decref(reply);
    if (began && !session->json) {
        puts("The jog has ended.");
    }
    return EXIT_SUCCESS;
}
