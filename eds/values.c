/* The data types of CiA 301, and their values in the forms that vendors write. */
#include "eds/reader.h"

#include "base/array.h"
#include "eds/eds.h"
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define NODE_ID "$NODEID"
#define LONGEST_NUMBER 400 /* a REAL64's limit, with all its digits */

const struct eds_type eds_unknown_type = {0, "UNKNOWN", EDS_BYTES, 0};

static const struct eds_type types[] = {
    {0x01, "BOOLEAN", EDS_UNSIGNED, 1},       {0x02, "INTEGER8", EDS_SIGNED, 8},
    {0x03, "INTEGER16", EDS_SIGNED, 16},      {0x04, "INTEGER32", EDS_SIGNED, 32},
    {0x05, "UNSIGNED8", EDS_UNSIGNED, 8},     {0x06, "UNSIGNED16", EDS_UNSIGNED, 16},
    {0x07, "UNSIGNED32", EDS_UNSIGNED, 32},   {0x08, "REAL32", EDS_REAL, 32},
    {0x09, "VISIBLE_STRING", EDS_TEXT, 0},    {0x0A, "OCTET_STRING", EDS_BYTES, 0},
    {0x0B, "UNICODE_STRING", EDS_BYTES, 0},   {0x0C, "TIME_OF_DAY", EDS_BYTES, 48},
    {0x0D, "TIME_DIFFERENCE", EDS_BYTES, 48}, {0x0F, "DOMAIN", EDS_BYTES, 0},
    {0x10, "INTEGER24", EDS_SIGNED, 24},      {0x11, "REAL64", EDS_REAL, 64},
    {0x12, "INTEGER40", EDS_SIGNED, 40},      {0x13, "INTEGER48", EDS_SIGNED, 48},
    {0x14, "INTEGER56", EDS_SIGNED, 56},      {0x15, "INTEGER64", EDS_SIGNED, 64},
    {0x16, "UNSIGNED24", EDS_UNSIGNED, 24},   {0x18, "UNSIGNED40", EDS_UNSIGNED, 40},
    {0x19, "UNSIGNED48", EDS_UNSIGNED, 48},   {0x1A, "UNSIGNED56", EDS_UNSIGNED, 56},
    {0x1B, "UNSIGNED64", EDS_UNSIGNED, 64},
};

const struct eds_type *eds_type_of_code(uint32_t code)
{
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (types[i].code == code) {
            return &types[i];
        }
    }
    return NULL;
}

const struct eds_type *eds_type_of_name(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (strcasecmp(types[i].name, name) == 0) {
            return &types[i];
        }
    }
    return NULL;
}

struct whole {
    uint64_t magnitude;
    bool is_negative;
    bool is_hexadecimal;
    bool adds_node_id;
    const char *warning;
};

/* Copies the text without its comment and spaces. False if a space is inside a number. */
static bool strip_spaces(const char *text, char out[LONGEST_NUMBER])
{
    size_t length = 0;
    size_t end = strcspn(text, ";#");
    for (size_t i = 0; i < end && length < LONGEST_NUMBER; i++) {
        if (text[i] != ' ') {
            out[length++] = text[i];
            continue;
        }
        i += strspn(text + i, " ") - 1;
        bool is_between = length > 0 && i + 1 < end;
        if (is_between && strchr("+-", out[length - 1]) == NULL && text[i + 1] != '+') {
            return false;
        }
    }
    if (length == 0 || length == LONGEST_NUMBER) {
        return false;
    }
    out[length] = '\0';
    return true;
}

static bool parse_term(const char *text, struct whole *whole, uint64_t *term)
{
    bool is_hexadecimal = strncasecmp(text, "0x", 2) == 0;
    const char *digits = is_hexadecimal ? text + 2 : text;
    size_t length = strspn(digits, is_hexadecimal ? DIGITS "abcdefABCDEF" : DIGITS);
    errno = 0;
    *term = strtoull(digits, NULL, is_hexadecimal ? 16 : 10);
    whole->is_hexadecimal |= is_hexadecimal;
    const char *rest = digits + length;
    if (!is_hexadecimal && rest[0] == '.' && rest[1 + strspn(rest + 1, "0")] == '\0') {
        whole->warning = "has a decimal point, which is left out";
        /* "1.000" is refused, since it may also mean a thousand. */
        return length > 0 && errno == 0 && (*term == 0 || strlen(rest) != 4);
    }
    bool is_padded = !is_hexadecimal && digits[0] == '0' && *term > 7;
    if (is_padded && strspn(digits, "01234567") == length) {
        *term = strtoull(digits, NULL, 8);
        whole->warning = "starts with 0, and is read as octal, as CiA 306 says";
    } else if (is_padded) {
        whole->warning = "starts with 0 but is not octal, and is read as decimal";
    }
    return length > 0 && errno == 0 && rest[0] == '\0';
}

/* A number with a sign, or a sum of numbers and the node id. */
static bool parse_whole(char *text, struct whole *whole)
{
    whole->is_negative = text[0] == '-';
    char *rest = text + (text[0] == '-' || text[0] == '+');
    if (whole->is_negative) {
        return parse_term(rest, whole, &whole->magnitude);
    }
    while (rest != NULL) {
        const char *part = strsep(&rest, "+");
        uint64_t term = 0;
        if (strcasecmp(part, NODE_ID) == 0 && !whole->adds_node_id) {
            whole->adds_node_id = true;
        } else if (!parse_term(part, whole, &term) || term > UINT64_MAX - whole->magnitude) {
            return false;
        }
        whole->magnitude += term;
    }
    return true;
}

static uint64_t mask_of(unsigned bits)
{
    return bits >= 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

/* A signed type's hexadecimal numbers are its bits, which some tools extend to 32. */
static bool fit_signed(const struct whole *whole, unsigned bits, int64_t *number)
{
    uint64_t largest = mask_of(bits - 1);
    uint64_t magnitude = whole->magnitude;
    if (whole->is_negative) {
        *number = (int64_t)(0 - magnitude);
        return magnitude <= largest + 1;
    }
    bool is_extended = bits < 32 && (magnitude | largest) == UINT32_MAX;
    *number = (int64_t)(magnitude > largest ? magnitude | ~largest : magnitude);
    return magnitude <= largest ||
           (whole->is_hexadecimal && (magnitude <= mask_of(bits) || is_extended));
}

/* Each returns NULL, or what is wrong. `warning` is set for an unusual form that was understood. */
static const char *read_whole(char *text, const struct eds_type *type, struct eds_value *value,
                              const char **warning)
{
    struct whole whole = {0};
    if (!parse_whole(text, &whole)) {
        return "is no";
    }
    *warning = whole.warning;
    value->adds_node_id = whole.adds_node_id;
    value->number = (int64_t)whole.magnitude;
    bool fits = type->kind == EDS_SIGNED ? fit_signed(&whole, type->bits, &value->number)
                                         : whole.magnitude <= mask_of(type->bits) &&
                                               (!whole.is_negative || whole.magnitude == 0);
    return fits ? NULL : "does not fit the type";
}

static const char *read_real_bits(char *text, const struct eds_type *type, struct eds_value *value,
                                  const char **warning)
{
    struct whole whole = {0};
    if (!parse_whole(text, &whole) || whole.adds_node_id || whole.magnitude > mask_of(type->bits)) {
        return "is no";
    }
    uint32_t bits = (uint32_t)whole.magnitude;
    float single;
    memcpy(&single, &bits, sizeof single);
    memcpy(&value->real, &whole.magnitude, sizeof value->real);
    value->real = type->bits == 32 ? single : value->real;
    *warning = whole.magnitude != 0 ? "is read as the bits of a floating-point number" : NULL;
    return isfinite(value->real) ? NULL : "does not fit the type";
}

static const char *read_real(char *text, const struct eds_type *type, struct eds_value *value,
                             const char **warning)
{
    if (strncasecmp(text, "0x", 2) == 0) {
        return read_real_bits(text, type, value, warning);
    }
    char *comma = strchr(text, ',');
    if (comma != NULL) {
        *comma = '.';
        *warning = "is read as having a decimal comma";
    }
    char *end;
    value->real = strtod(text, &end);
    if (*end != '\0' || text[strspn(text, DIGITS "+-.eE")] != '\0') {
        return "is no";
    }
    /* The type's own limit is often printed rounded up. */
    double largest = type->bits == 32 ? FLT_MAX : DBL_MAX;
    bool fits = isfinite(value->real) && fabs(value->real) / largest < 1.0001;
    value->real = fmax(-largest, fmin(value->real, largest));
    return fits ? NULL : "does not fit the type";
}

struct eds_value value_read(struct reader *reader, const struct pair *pair,
                            const struct eds_type *type)
{
    struct eds_value value = {.text = pair == NULL ? NULL : pair->value};
    if (pair == NULL || type->kind == EDS_TEXT || type->kind == EDS_BYTES) {
        return value;
    }
    char text[LONGEST_NUMBER];
    const char *warning = NULL;
    const char *fault = "is no";
    if (strip_spaces(pair->value, text)) {
        fault = type->kind == EDS_REAL ? read_real(text, type, &value, &warning)
                                       : read_whole(text, type, &value, &warning);
    }
    if (fault != NULL) {
        reader_warn(reader, pair->line, "%.20s \"%.40s\" %s %s, and is left out", pair->key,
                    pair->value, fault, type->name);
        return (struct eds_value){0};
    }
    if (warning != NULL) {
        reader_warn(reader, pair->line, "%.20s \"%.40s\" %s", pair->key, pair->value, warning);
    }
    return value;
}

bool value_read_unsigned(struct reader *reader, const struct pair *pair, uint32_t *number)
{
    struct eds_value value = value_read(reader, pair, eds_type_of_name("UNSIGNED32"));
    if (value.text != NULL) {
        *number = (uint32_t)value.number;
    }
    return value.text != NULL;
}
