/* Quotes CSV fields so that a spreadsheet runs none as a formula. */
#include "base/csv.h"

#include <stdbool.h>
#include <string.h>

static bool is_formula_sign(char character)
{
    return character != '\0' && strchr("=+-@", character) != NULL;
}

static bool starts_formula(const char *text)
{
    text += strspn(text, " ");
    return is_formula_sign(*text) || strspn(text, "\t\r\n") > 0;
}

/*
 * Where lists are separated by semicolons, a spreadsheet does not see the field's quotes, and
 * begins a cell after each semicolon or line end in it.
 */
static bool leads_formula(const char *at)
{
    return strchr(";\t\r\n", *at) != NULL && is_formula_sign(at[1 + strspn(at + 1, "\"")]);
}

void csv_print_text(FILE *out, const char *text)
{
    fputs(starts_formula(text) ? "\"'" : "\"", out);
    for (; *text != '\0'; text++) {
        if (*text == '"') {
            fputc('"', out);
        }
        fputc(*text, out);
        if (leads_formula(text)) {
            fputc('\'', out);
        }
    }
    fputc('"', out);
}
