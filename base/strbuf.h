/*
 * Prints text into memory. Long-running programs use this and not open_memstream, whose close trims
 * the buffer: glibc keeps the small rest in the thread's cache, which stops the freed blocks from
 * being merged and used again. Texts of many different lengths then cost 14 MB.
 */
#ifndef BASE_STRBUF_H
#define BASE_STRBUF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* The struct must not move while it is open. */
struct strbuf {
    FILE *out;
    char *text; /* what has been flushed, and a zero */
    size_t size;
    size_t room;
};

/* False when out of memory. */
bool strbuf_open(struct strbuf *strbuf);

/* Leaves `text` for the caller to free. False, with no text, when out of memory. */
bool strbuf_close(struct strbuf *strbuf);

#endif
