/* Commands as lines on standard input. Answers go to standard output, and refusals to the log. */
#ifndef SIM_PROGRAM_CONSOLE_H
#define SIM_PROGRAM_CONSOLE_H

#include "sim/program/commands.h"
#include "sim/program/waiter.h"

/* Starts as zeros. */
struct console {
    bool ended;
    bool readable;
    bool overlong;
    size_t length;
    char line[COMMAND_SIZE];
};

void console_watch(struct console *console, struct waiter *waiter);
void console_serve(struct console *console, const struct plant *plant);

#endif
