/* A program's standard output. What cannot be written there makes the program fail. */
#ifndef BASE_OUTPUT_H
#define BASE_OUTPUT_H

#include <stdbool.h>

/*
 * First in main. From then on a broken pipe, a file size limit and a closed descriptor each make
 * a write fail. None of them ends the program before it has done its work.
 */
void output_begin(void);

/* False if anything printed so far has been lost. */
bool output_flush(void);

/* The same, and false too if the next write is known to fail. It writes nothing new. */
bool output_is_open(void);

/* Last in main. Gives `status`, or a failure after a message if output has been lost. */
int output_end(const char *program, int status);

#endif
