/* Reads simulator commands from standard input. */
#include "sim/program/console.h"

#include "base/log.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BLANKS " \t\r"

/* Cuts the line into words. Double quotes keep a name with spaces together. */
static size_t split(char *line, char *words[COMMAND_MAX_WORDS])
{
    size_t count = 0;
    char *rest = line + strspn(line, BLANKS);
    while (*rest != '\0' && count < COMMAND_MAX_WORDS) {
        bool quoted = *rest == '"';
        rest += quoted ? 1 : 0;
        words[count++] = rest;
        rest += strcspn(rest, quoted ? "\"" : BLANKS);
        if (*rest != '\0') {
            *rest++ = '\0';
        }
        rest += strspn(rest, BLANKS);
    }
    return count;
}

static void run_line(char *line, const struct plant *plant)
{
    char *words[COMMAND_MAX_WORDS];
    size_t count = split(line, words);
    if (count == 0 || words[0][0] == '#') {
        return;
    }
    char *answer = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&answer, &size);
    if (out == NULL) {
        return;
    }
    int status = command_run(plant, words, count, out);
    fclose(out);
    if (status == EXIT_SUCCESS) {
        fputs(answer, stdout);
        fflush(stdout);
    } else {
        log_error("%.*s", (int)strcspn(answer, "\n"), answer);
    }
    free(answer);
}

static void end_line(struct console *console, const struct plant *plant)
{
    console->line[console->length] = '\0';
    if (console->overlong) {
        log_error("a command may have %d bytes at most", COMMAND_SIZE - 1);
    } else {
        run_line(console->line, plant);
    }
    console->length = 0;
    console->overlong = false;
}

void console_watch(struct console *console, struct waiter *waiter)
{
    waiter_add(waiter, console->ended ? -1 : STDIN_FILENO, POLLIN, &console->readable);
}

void console_serve(struct console *console, const struct plant *plant)
{
    if (!console->readable) {
        return;
    }
    char bytes[COMMAND_SIZE];
    ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    if (count == 0 || (count < 0 && errno != EAGAIN)) {
        console->ended = true;
        end_line(console, plant);
    }
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] == '\n') {
            end_line(console, plant);
        } else if (console->length < sizeof console->line - 1) {
            console->line[console->length++] = bytes[i];
        } else {
            console->overlong = true;
        }
    }
}
