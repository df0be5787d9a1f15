/* Checks a program's standard output: the program fails if its output is lost. */
#ifndef BASE_OUTPUT_H
#define BASE_OUTPUT_H

#include <stdbool.h>

/*
 * Call it first in main. After it, a broken pipe, a file size limit or a closed descriptor makes a
 * write fail, and does not end the program before its work is done.
 */
void output_begin(void);

/* False if anything printed so far has been lost. */
bool output_flush(void);

/* The same, and false too if the next write is known to fail. It writes nothing new. */
bool output_is_open(void);

/* Call it last in main. Returns `status`, or prints a message and fails if output was lost. */
int output_end(const char *program, int status);

#endif
