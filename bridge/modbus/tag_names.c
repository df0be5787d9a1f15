#include "bridge/modbus/tag_names.h"

#include <stdbool.h>
#include <string.h>

/* In UTF-8, U+00C0 to U+00FF are this byte and one of 64 others. */
#define LATIN_LEAD 0xC3
#define LATIN_COUNT 64

static const char latin[LATIN_COUNT][3] = {
    "A", "A", "A", "A", "Ae", "A", "Ae", "C", "E", "E", "E", "E", "I",  "I", "I",  "I",
    "D", "N", "O", "O", "O",  "O", "Oe", "",  "O", "U", "U", "U", "Ue", "Y", "Th", "ss",
    "a", "a", "a", "a", "ae", "a", "ae", "c", "e", "e", "e", "e", "i",  "i", "i",  "i",
    "d", "n", "o", "o", "o",  "o", "oe", "",  "o", "u", "u", "u", "ue", "y", "th", "y",
};

/* Not isalnum, which follows the locale. */
static bool is_letter_or_digit(unsigned char byte)
{
    return (byte >= '0' && byte <= '9') || (byte >= 'A' && byte <= 'Z') ||
           (byte >= 'a' && byte <= 'z');
}

void tag_name_simplify(const char *name, char *out, size_t size)
{
    size_t used = 0;
    bool has_gap = false;
    for (const unsigned char *at = (const unsigned char *)name; *at != '\0'; at++) {
        const char single[] = {(char)*at, '\0'};
        const char *letters = is_letter_or_digit(*at) ? single : "";
        if (*at == LATIN_LEAD && at[1] != '\0') {
            letters = latin[*++at % LATIN_COUNT];
        }
        size_t length = strlen(letters);
        if (length > 0 && used + length + 1 < size) {
            if (has_gap && used > 0) {
                out[used++] = '_';
            }
            memcpy(out + used, letters, length);
            used += length;
        }
        has_gap = length == 0;
    }
    out[used] = '\0';
}
