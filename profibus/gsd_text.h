/* Splits a GSD file into lines, words and numbers. */
#ifndef PROFIBUS_GSD_TEXT_H
#define PROFIBUS_GSD_TEXT_H

#include "profibus/dp.h"

/* As UTF-8 with LF, for the caller to free. NULL, with a static `why`, if it is not text. */
char *gsd_text_decode(const char *bytes, size_t size, const char **why);

/*
 * Cuts the next line from `*rest`, without its comment and with its continuations. `*count` goes up
 * by the lines that it had in the file. NULL at the end.
 */
char *gsd_text_next_line(char **rest, unsigned *count);

/* Each skips spaces, and moves `*at` past what it has taken. Words may have any letter case. */
bool gsd_take_word(const char **at, const char *word);
bool gsd_take_sign(const char **at, char sign);
bool gsd_take_number(const char **at, int64_t min, int64_t max, int64_t *number);
bool gsd_take_quoted(const char **at, char *out, size_t size);
bool gsd_is_at_end(const char *at);

/* Numbers with commas between them, up to the end of the line. */
bool gsd_take_bytes(const char **at, struct dp_bytes *bytes);

#endif
