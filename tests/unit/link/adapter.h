/* The far end of an slcan link, on a socket or a pty. */
#ifndef TESTS_UNIT_LINK_ADAPTER_H
#define TESTS_UNIT_LINK_ADAPTER_H

#include <stdbool.h>
#include <stddef.h>

struct adapter {
    int fd;             /* non-blocking, or -1 */
    const char *answer; /* to each frame; NULL for an adapter that answers nothing at all */
    int end;            /* 0 while connected, then -1 for end of file or the errno */
    size_t length;
    size_t line_start;
    unsigned frames;
    char input[1 << 20];
};

extern struct adapter adapter;

/* Closes the descriptor before, and forgets its input. */
void adapter_attach(int fd, const char *answer);

/* Reads and answers what has come. */
void adapter_serve(void);

void adapter_write(const char *text);
bool adapter_has(const char *text);

#endif
