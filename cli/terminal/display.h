/* What valvectl draws on a terminal: tables whose columns line up in any script, and progress. */
#ifndef CLI_TERMINAL_DISPLAY_H
#define CLI_TERMINAL_DISPLAY_H

#include <stddef.h>
#include <stdio.h>

#define TABLE_MAX_COLUMNS 10
#define CELL_SIZE 400

/* Starts as zeros, except for `columns`. */
struct table {
    size_t columns;
    size_t widths[TABLE_MAX_COLUMNS];
    size_t count;
    size_t capacity;
    char **cells;
};

/* A table with a first row. `headings` ends with NULL. */
struct table table_with_headings(const char *const *headings);

/* Fills the next cell, row by row, with plain text. Ends the program when out of memory. */
__attribute__((format(printf, 2, 3))) void table_add(struct table *table, const char *format, ...);

/* Prints the rows and frees them. The widths stay, so that later rows line up with these. */
void table_flush(struct table *table, FILE *out);

/* ---- A progress bar on stderr, if that is a terminal ---- */

void progress_show(const char *doing, size_t done, size_t total);

/* Call this before anything else is printed. */
void progress_hide(void);

/* These enclose a line that replaces the one before it. Such a line must not wrap. */
#define BEGIN_LINE "\r\033[2K\033[?7l"
#define END_LINE "\033[?7h"

#endif
