/* Writes CSV (RFC 4180) for files that are opened in spreadsheets. */
#ifndef BASE_CSV_H
#define BASE_CSV_H

#include <stdio.h>

#define CSV_LINE_END "\r\n"

/* Without this mark at its start, Excel reads a file in the computer's code page. */
#define CSV_UTF8_MARK "\xEF\xBB\xBF"

/* Prints one quoted field. An apostrophe goes before text that looks like a formula. */
void csv_print_text(FILE *out, const char *text);

#endif
