/* Collects, sorts and prints the messages about a file. */
#include "config/yaml/report.h"

#include "base/text.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* Enough for several mistakes in each of the most valves that a file can have. */
#define MAX_MESSAGES 4000

/* An alias repeats the mistakes under its anchor, so a small file can have millions. */
#define MAX_MISTAKES 10000

struct message {
    unsigned line;
    size_t order;
    bool warning;
    char text[REPORT_TEXT_SIZE];
};

/* What stands under an anchor is read once for each alias, but is wrong only once. */
static bool is_repeat(const struct report *report, const struct message *message)
{
    for (size_t i = 0; i < report->count; i++) {
        const struct message *other = &report->messages[i];
        if (other->line == message->line && strcmp(other->text, message->text) == 0) {
            return true;
        }
    }
    return false;
}

__attribute__((format(printf, 4, 0))) static void
add(struct report *report, unsigned line, bool warning, const char *format, va_list arguments)
{
    if (report->has_given_up) {
        return;
    }
    if (report->messages == NULL) {
        report->messages = calloc(MAX_MESSAGES, sizeof *report->messages);
    }
    if (report->messages == NULL || report->count == MAX_MESSAGES) {
        report->left_out++;
        return;
    }
    struct message *message = &report->messages[report->count];
    message->line = line;
    message->order = report->count;
    message->warning = warning;
    text_vformat(message->text, sizeof message->text, format, arguments);
    if (!is_repeat(report, message)) {
        report->count++;
    }
}

void report_mistake(struct report *report, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(report, line, false, format, arguments);
    va_end(arguments);
    report->failed = true;
    if (++report->mistakes == MAX_MISTAKES) {
        report_give_up(report);
    }
}

void report_give_up(struct report *report)
{
    report->has_given_up = true;
}

void report_warning(struct report *report, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(report, line, true, format, arguments);
    va_end(arguments);
}

static int compare_messages(const void *left, const void *right)
{
    const struct message *a = left;
    const struct message *b = right;
    if (a->line != b->line) {
        return a->line < b->line ? -1 : 1;
    }
    return a->order < b->order ? -1 : 1;
}

bool report_finish(struct report *report, const char *path, FILE *out)
{
    char file[PATH_MAX];
    text_copy(file, sizeof file, path);
    if (report->count > 0) {
        qsort(report->messages, report->count, sizeof *report->messages, compare_messages);
    }
    for (size_t i = 0; i < report->count; i++) {
        const struct message *message = &report->messages[i];
        fprintf(out, "%s:%u: %s%s\n", file, message->line, message->warning ? "warning: " : "",
                message->text);
    }
    if (report->left_out > 0) {
        fprintf(out, "%s: %zu more messages are not shown\n", file, report->left_out);
    }
    if (report->has_given_up) {
        fprintf(out,
                "%s: the check has stopped after too many mistakes; mend these, and check again\n",
                file);
    }
    free(report->messages);
    report->messages = NULL;
    return !report->failed;
}

struct excerpt excerpt_of(const char *text)
{
    struct excerpt excerpt;
    size_t room = sizeof excerpt.text - sizeof "...";
    size_t length = strnlen(text, room);
    /* Cut between two characters. */
    while (length > 0 && (text[length] & 0xC0) == 0x80) {
        length--;
    }
    text_format(excerpt.text, sizeof excerpt.text, "%.*s%s", (int)length, text,
                text[length] == '\0' ? "" : "...");
    return excerpt;
}
