/* CSV as RFC 4180 has it, for files that are opened in spreadsheets. */
#ifndef BASE_CSV_H
#define BASE_CSV_H

#include <stdio.h>

#define CSV_LINE_END "\r\n"

/* Without it at the start, Excel reads the file in the computer's code page. */
#define CSV_UTF8_MARK "\xEF\xBB\xBF"

/* One field, in quotes. What a spreadsheet would take for a formula gets an apostrophe first. */
void csv_print_text(FILE *out, const char *text);

#endif
