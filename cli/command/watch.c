/* `watch`: repeats `status`, on a full screen or as a stream. */
#include "cli/command/commands.h"

#include "base/clock.h"
#include "base/output.h"
#include "base/strbuf.h"
#include "base/text.h"
#include "cli/terminal/presence.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define SCREEN_PERIOD_US (200 * US_PER_MS)
#define STREAM_PERIOD_US US_PER_S

/* This is short, since old values on the screen look live for this long. */
#define WATCH_TIMEOUT_MS 1000

/* These switch to the alternate screen, with no cursor and no line wrapping, and back. */
#define ENTER_SCREEN "\033[?1049h\033[?25l\033[?7l"
#define LEAVE_SCREEN "\033[?7h\033[?25h\033[?1049l"
#define HOME "\033[H"
#define CLEAR_LINE "\033[2K"
#define CLEAR_BELOW "\033[J"

static bool has_screen(void)
{
    const char *terminal = getenv("TERM");
    return isatty(STDOUT_FILENO) && (terminal == NULL || strcmp(terminal, "dumb") != 0);
}

static void control_screen(bool screen, const char *codes)
{
    if (screen) {
        fputs(codes, stdout);
        output_flush();
    }
}

static void print_frame(FILE *out, json_t *reply, bool detail)
{
    char time[TEXT_TIME_SIZE];
    text_time(time, clock_wall_ms(clock_now_us()));
    fprintf(out, "%s\n", time);
    if (reply_is_ok(reply)) {
        status_print(out, reply, detail);
    } else {
        fprintf(out, "NO DATA, trying again\n%s\n", text_at(reply, "error"));
    }
}

static size_t count_lines(const char *text)
{
    size_t count = 0;
    for (; *text != '\0'; text++) {
        count += *text == '\n';
    }
    return count;
}

/* The last row stays free for the cursor, or says how much did not fit. */
static void paint(const char *frame)
{
    struct winsize window = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    size_t room = window.ws_row > 1 ? window.ws_row - 1U : SIZE_MAX;
    fputs(HOME, stdout);
    for (; room > 0 && *frame != '\0'; room--) {
        size_t length = strcspn(frame, "\n");
        printf(CLEAR_LINE "%.*s\n", (int)length, frame);
        frame += length + 1;
    }
    fputs(CLEAR_BELOW, stdout);
    if (*frame != '\0') {
        printf("%zu more lines do not fit this window", count_lines(frame));
    }
}

static void show(const struct session *session, bool screen, json_t *reply, bool detail)
{
    struct strbuf frame;
    if (session->json) {
        print_json(reply);
    } else if (screen && strbuf_open(&frame)) {
        print_frame(frame.out, reply, detail);
        if (strbuf_close(&frame)) {
            paint(frame.text);
        }
        free(frame.text);
    } else {
        print_frame(stdout, reply, detail);
        putchar('\n');
    }
}

int run_watch(struct session *session, const struct arguments *arguments)
{
    int64_t duration_us;
    if (!arguments_duration(arguments, &duration_us)) {
        return EXIT_USAGE;
    }
    int64_t end_us = duration_us == NEVER ? NEVER : clock_now_us() + duration_us;
    bool screen = !session->json && has_screen();
    /* A whole frame in one write does not flicker. */
    setvbuf(stdout, NULL, _IOFBF, 0);
    signals_catch_endings();
    if (screen) {
        signals_catch_suspend();
    }
    control_screen(screen, ENTER_SCREEN);

    json_t *reply = NULL;
    do {
        int64_t next_us = clock_now_us() + (screen ? SCREEN_PERIOD_US : STREAM_PERIOD_US);
        json_decref(reply);
        reply = session_ask(session, request_for("status", arguments), WATCH_TIMEOUT_MS);
        /* A refusal that leaves the connection open is the daemon's own, and would not change. */
        if (signals_ended() || (!reply_is_ok(reply) && session->fd >= 0)) {
            break;
        }
        show(session, screen, reply, arguments->word_count > 0);
        output_flush();
        signals_sleep_until(earlier(next_us, end_us));
        if (signals_take_suspend()) {
            control_screen(screen, LEAVE_SCREEN);
            raise(SIGSTOP);
            control_screen(screen, ENTER_SCREEN);
        }
    } while (!signals_ended() && output_flush() && clock_now_us() < end_us);

    control_screen(screen, LEAVE_SCREEN);
    if (!signals_ended() && !reply_is_ok(reply)) {
        return session_fail(session, reply);
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}
