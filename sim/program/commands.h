/* The commands that inject faults into a running simulator, and show its state. */
#ifndef SIM_PROGRAM_COMMANDS_H
#define SIM_PROGRAM_COMMANDS_H

#include "sim/program/plant.h"

#define EXIT_USAGE 2

/* The longest command, with the byte that ends it. */
#define COMMAND_SIZE 512
#define COMMAND_MAX_WORDS 8

/*
 * Returns an exit status. Writes the answer to `out`, or if the status is not 0, one line that
 * gives the cause. The word --json may stand anywhere.
 */
int command_run(const struct plant *plant, char *const *words, size_t count, FILE *out);

void command_print_help(FILE *out);

#endif
