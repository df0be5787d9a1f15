#include "base/csv.h"

#include <stdbool.h>
#include <string.h>

static bool starts_formula(const char *text)
{
    text += strspn(text, " ");
    return *text != '\0' && strchr("=+-@\t\r\n", *text) != NULL;
}

void csv_print_text(FILE *out, const char *text)
{
    fputs(starts_formula(text) ? "\"'" : "\"", out);
    for (; *text != '\0'; text++) {
        if (*text == '"') {
            fputc('"', out);
        }
        fputc(*text, out);
    }
    fputc('"', out);
}
