/* Prints tables and the progress bar. */
#include "cli/terminal/display.h"

#include "base/text.h"
#include "cli/terminal/arguments.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#define GAP 2
#define FIRST_CAPACITY 64

static size_t width_of(const char *text)
{
    wchar_t wide[CELL_SIZE];
    size_t length = mbstowcs(wide, text, CELL_SIZE);
    if (length == (size_t)-1) {
        return strlen(text);
    }
    size_t width = 0;
    for (size_t i = 0; i < length; i++) {
        int columns = wcwidth(wide[i]);
        width += columns < 0 ? 1 : (size_t)columns;
    }
    return width;
}

static void *or_exit(void *memory)
{
    if (memory == NULL) {
        complain("out of memory");
        exit(EXIT_FAILURE);
    }
    return memory;
}

struct table table_with_headings(const char *const *headings)
{
    struct table table = {.columns = 1};
    while (headings[table.columns] != NULL) {
        table.columns++;
    }
    for (size_t i = 0; i < table.columns; i++) {
        table_add(&table, "%s", headings[i]);
    }
    return table;
}

void table_add(struct table *table, const char *format, ...)
{
    char text[CELL_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, sizeof text, format, arguments);
    va_end(arguments);

    if (table->count == table->capacity) {
        table->capacity = table->capacity == 0 ? FIRST_CAPACITY : 2 * table->capacity;
        table->cells = or_exit(reallocarray(table->cells, table->capacity, sizeof *table->cells));
    }
    size_t *widest = &table->widths[table->count % table->columns];
    size_t width = width_of(text);
    *widest = width > *widest ? width : *widest;
    table->cells[table->count++] = or_exit(strdup(text));
}

void table_flush(struct table *table, FILE *out)
{
    size_t padding = 0;
    for (size_t i = 0; i < table->count; i++) {
        size_t column = i % table->columns;
        /* Padding is printed only when text follows it, so that no line ends in spaces. */
        if (table->cells[i][0] != '\0') {
            fprintf(out, "%*s%s", (int)padding, "", table->cells[i]);
            padding = 0;
        }
        padding += table->widths[column] - width_of(table->cells[i]) + GAP;
        if (column == table->columns - 1) {
            fputc('\n', out);
            padding = 0;
        }
        free(table->cells[i]);
    }
    free(table->cells);
    table->cells = NULL;
    table->count = 0;
    table->capacity = 0;
}

/* ---- Progress ---- */

#define BAR "##############################"
#define BAR_WIDTH ((int)sizeof BAR - 1)
#define ERASE_TO_END "\033[K"

void progress_show(const char *doing, size_t done, size_t total)
{
    if (total > 0 && isatty(STDERR_FILENO)) {
        int filled = (int)(done * BAR_WIDTH / total);
        fprintf(stderr, "\r%s [%-*.*s] %zu of %zu" ERASE_TO_END, doing, BAR_WIDTH, filled, BAR,
                done, total);
    }
}

void progress_hide(void)
{
    if (isatty(STDERR_FILENO)) {
        fputs("\r" ERASE_TO_END, stderr);
    }
}
