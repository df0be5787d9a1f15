/* The real valvectl as a child process, with stdout and stderr in one text. */
#ifndef TESTS_UNIT_CONTROL_PROGRAM_H
#define TESTS_UNIT_CONTROL_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define PROGRAM_OUTPUT_SIZE 131072

struct program {
    pid_t pid;
    int fd;
    size_t size;
    size_t seen;
    char output[PROGRAM_OUTPUT_SIZE];
};

/* `arguments` are split at spaces. The socket is given in the environment. */
void program_start(struct program *program, const char *socket, const char *arguments,
                   bool on_terminal);

/* Reads until `part` has come, after what was waited for before. */
void program_wait_for(struct program *program, const char *part);

/* Reads to the end. Fails the test unless this is the exit status, and `part` is in the output. */
void program_finish(struct program *program, int status, const char *part);

#endif
