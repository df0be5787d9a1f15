/* `stop`, `release` and `reset`: each sends one request, and prints the outcome. */
#include "cli/command/commands.h"

#include "base/text.h"
#include "cli/terminal/display.h"

#include <stdlib.h>

/* Plain text is not cut to a cell's size, since the answer to a stop may name every valve. */
static void print_text(json_t *reply, const struct arguments *arguments)
{
    (void)arguments;
    const char *text = text_at(reply, "text");
    char line[CELL_SIZE];
    text_copy(line, sizeof line, text);
    puts(text_is_plain(text) ? text : line);
}

static int ask_and_print(struct session *session, json_t *request, int timeout_ms)
{
    json_t *reply = session_ask(session, request, timeout_ms + SESSION_MARGIN_MS);
    return session_show(session, reply, print_text, NULL);
}

int run_reset(struct session *session, const struct arguments *arguments)
{
    return ask_and_print(session, request_for("reset", arguments), CONTROL_RESET_TIMEOUT_MS);
}

int run_stop(struct session *session, const struct arguments *arguments)
{
    int status = ask_and_print(session, request_for("stop", arguments), CONTROL_TIMEOUT_MS);
    if (status != EXIT_SUCCESS) {
        complain("all-stop is NOT confirmed; use the machine's emergency stop");
    }
    return status;
}

int run_release(struct session *session, const struct arguments *arguments)
{
    return ask_and_print(session, request_for("release", arguments), CONTROL_TIMEOUT_MS);
}
