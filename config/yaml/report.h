/* The mistakes of one file: collected in any order, and printed in the order of their lines. */
#ifndef CONFIG_YAML_REPORT_H
#define CONFIG_YAML_REPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#define REPORT_TEXT_SIZE 600

/* Starts as zeros. */
struct report {
    struct message *messages;
    size_t count;
    size_t left_out;
    size_t mistakes; /* with those that repeat an earlier one */
    bool failed;
    bool has_given_up; /* it takes no more messages, so a caller may stop checking */
};

/* Lines count from 1. Whatever is formatted, a message is one line of plain text. */
__attribute__((format(printf, 3, 4))) void report_mistake(struct report *report, unsigned line,
                                                          const char *format, ...);
__attribute__((format(printf, 3, 4))) void report_warning(struct report *report, unsigned line,
                                                          const char *format, ...);

/* Ends the check, when there are so many mistakes that the rest would take too long. */
void report_give_up(struct report *report);

/* Prints and frees the messages. False if there was a mistake among them. */
bool report_finish(struct report *report, const char *path, FILE *out);

/* A user's text, cut so that the advice after it still fits into the message. */
struct excerpt {
    char text[100];
};

struct excerpt excerpt_of(const char *text);

#endif
