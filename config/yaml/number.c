#include "config/yaml/number.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"

static bool is_all(const char *text, const char *characters)
{
    return text[0] != '\0' && text[strspn(text, characters)] == '\0';
}

static const char *parse(const char *text, bool whole, double *value)
{
    const char *digits = text + (text[0] == '-' || text[0] == '+' ? 1 : 0);
    bool hex = strncasecmp(digits, "0x", 2) == 0 && is_all(digits + 2, HEX_DIGITS);
    if (digits[0] == '0' && is_all(digits + 1, DIGITS)) {
        return "has a leading zero, which some read as octal";
    }
    if (is_all(digits, DIGITS ".,") && strchr(digits, ',') != NULL) {
        return whole ? "has a decimal comma or a thousands separator"
                     : "has a decimal comma in place of a point";
    }
    if (whole && is_all(digits, DIGITS ".") && strchr(digits, '.') != NULL) {
        return "has a decimal point or a thousands separator";
    }
    char *end;
    *value = strtod(text, &end);
    if (*end != '\0' || !(hex || is_all(digits, DIGITS "."))) {
        return end == text ? "is not a number" : "is not a plain number without a unit";
    }
    return NULL;
}

const char *number_parse_whole(const char *text, double *value)
{
    return parse(text, true, value);
}

const char *number_parse(const char *text, double *value)
{
    return parse(text, false, value);
}
