/*
 * Text that is printed into memory. A program that runs for long uses this and not open_memstream,
 * whose close trims the buffer: glibc keeps a small offcut in the thread's cache, where it stops
 * the rest from being joined and used again. Texts of one length after another then cost 14 MB.
 */
#ifndef BASE_STRBUF_H
#define BASE_STRBUF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* It must not move while it is open. */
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
