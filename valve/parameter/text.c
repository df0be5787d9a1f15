/* From what users type to a device's numbers. */
#include "valve/parameter/text.h"

#include "base/text.h"

#include <ctype.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"

/* How much of a user's text a message repeats. */
#define QUOTED 40

/* Beyond every type's range, and still exact as a double. */
#define HUGE_NUMBER 1e15

__attribute__((format(printf, 3, 4))) static bool refuse(char *why, size_t size, const char *format,
                                                         ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(why, size, format, arguments);
    va_end(arguments);
    return false;
}

static bool refuse_with_range(const struct parameter *row, const char *text, double nominal_bar,
                              char *why, size_t size)
{
    char range[PARAMETER_TEXT_SIZE];
    parameter_format_range(row, nominal_bar, range, sizeof range);
    return refuse(why, size, "it takes %s, not \"%.*s\"", range, QUOTED, text);
}

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, " \t");
}

/* In any case, with _ for -, and with spaces around it. */
static bool is_word(const char *text, size_t length, const char *word)
{
    size_t at = strspn(text, " \t");
    for (; *word != '\0'; word++, at++) {
        int letter = text[at] == '_' ? '-' : tolower((unsigned char)text[at]);
        if (at >= length || letter != tolower((unsigned char)*word)) {
            return false;
        }
    }
    return at + strspn(text + at, " \t") >= length;
}

static const struct choice *find_choice(const struct choice *choice, const char *text,
                                        size_t length)
{
    for (; choice != NULL && choice->name != NULL; choice++) {
        if (is_word(text, length, choice->name)) {
            return choice;
        }
    }
    return NULL;
}

static bool is_hex(const char *text)
{
    return strncasecmp(skip_spaces(text), "0x", 2) == 0;
}

/* A plain decimal or a whole number after 0x. The rest of the text, or NULL if there is none. */
static const char *scan_number(const char *text, double *value)
{
    const char *start = skip_spaces(text);
    const char *end = start + (is_hex(start) ? 2 : (size_t)(*start == '-' || *start == '+'));
    size_t digits = strspn(end, is_hex(start) ? HEX_DIGITS : DIGITS);
    end += digits;
    if (*end == '.' && !is_hex(start)) {
        size_t decimals = strspn(end + 1, DIGITS);
        digits += decimals;
        end += 1 + decimals;
    }
    char *converted_end = NULL;
    *value = strtod(start, &converted_end);
    return digits > 0 && converted_end == end ? skip_spaces(end) : NULL;
}

/* The same, and with an exponent as well. */
static const char *scan_float(const char *text, double *value)
{
    const char *start = skip_spaces(text);
    char *end = NULL;
    *value = strtod(start, &end);
    return end > start && end <= start + strspn(start, DIGITS "+-.eE") ? skip_spaces(end) : NULL;
}

/* ---- Values ---- */

static bool take_float(const struct parameter *row, double value, const char *text, int64_t *number,
                       char *why, size_t size)
{
    /* The largest float is printed a little above itself. */
    bool fits = fabs(value) <= FLT_MAX * (1 + FLT_EPSILON / 4.0);
    int64_t bits = parameter_float_bits(fmax(-FLT_MAX, fmin(value, FLT_MAX)));
    if (!fits || !parameter_takes(row, bits)) {
        return refuse_with_range(row, text, 0, why, size);
    }
    *number = bits;
    return true;
}

static bool take_value(const struct parameter *row, double value, const char *text,
                       double nominal_bar, int64_t *number, char *why, size_t size)
{
    if (row->type == DATA_F32) {
        return take_float(row, value, text, number, why, size);
    }
    if (isnan(parameter_units(row, nominal_bar))) {
        return refuse(why, size, PARAMETER_NEEDS_NOMINAL_TEXT);
    }
    double nearest = parameter_nearest(row, value, nominal_bar);
    /* A special value is out of range: 199.994 % must not be taken for the special value `float`.
     */
    bool is_in_range = nearest >= (double)row->min && nearest <= (double)row->max;
    bool may_be_special = row->counts == 0 && fabs(nearest) < HUGE_NUMBER;
    if (!(is_in_range || may_be_special) || !parameter_takes(row, (int64_t)nearest)) {
        return refuse_with_range(row, text, nominal_bar, why, size);
    }
    if (row->counts == 0 && nearest != value) {
        return refuse(why, size, "it takes whole numbers, not \"%.*s\"", QUOTED, text);
    }
    *number = (int64_t)nearest;
    return true;
}

/* A 10 that is meant as 10 kbit/s must not be taken for the code of another rate. */
static bool needs_name(const struct parameter *row)
{
    for (const struct choice *choice = row->choices; choice && choice->name; choice++) {
        if (isdigit((unsigned char)choice->name[0])) {
            return true;
        }
    }
    return false;
}

bool parameter_from_value(const struct parameter *row, double value, double nominal_bar,
                          int64_t *number, char *why, size_t why_size)
{
    char text[QUOTED];
    text_format(text, sizeof text, "%.12g", value);
    return take_value(row, value, text, nominal_bar, number, why, why_size);
}

static bool read_value(const struct parameter *row, const char *text, double nominal_bar,
                       double *value, char *why, size_t size)
{
    const char *rest = row->type == DATA_F32 ? scan_float(text, value) : scan_number(text, value);
    if (rest == NULL) {
        return refuse_with_range(row, text, nominal_bar, why, size);
    }
    if (rest[0] == ',' && isdigit((unsigned char)rest[1])) {
        return refuse(why, size,
                      "\"%.*s\" has a comma; write decimals with a point, and thousands without "
                      "a mark",
                      QUOTED, text);
    }
    if (is_hex(text) && row->counts != 0) {
        return refuse(why, size, "\"%.*s\" looks like the device's own number; give that as raw",
                      QUOTED, text);
    }
    if (*rest != '\0' && (row->unit == NULL || !is_word(rest, strlen(rest), row->unit))) {
        return refuse_with_range(row, text, nominal_bar, why, size);
    }
    return true;
}

bool parameter_parse_value(const struct parameter *row, const char *text, double *value, char *why,
                           size_t why_size)
{
    return read_value(row, text, 0, value, why, why_size);
}

/* Names and numbers, with commas between them. */
static bool read_bits(const struct parameter *row, const char *text, int64_t *number)
{
    *number = 0;
    if (is_word(text, strlen(text), "none")) {
        return true;
    }
    for (;; text++) {
        size_t length = strcspn(text, ",");
        const struct choice *bit = find_choice(row->bits, text, length);
        double mask = 0;
        if (bit != NULL) {
            *number |= bit->number;
        } else if (scan_number(text, &mask) == text + length && mask >= 0 && mask < HUGE_NUMBER &&
                   mask == floor(mask)) {
            *number |= (int64_t)mask;
        } else {
            return false;
        }
        text += length;
        if (*text == '\0') {
            return true;
        }
    }
}

bool parameter_parse(const struct parameter *row, const char *text, double nominal_bar,
                     int64_t *number, char *why, size_t why_size)
{
    const struct choice *named =
        find_choice(row->choices != NULL ? row->choices : row->specials, text, strlen(text));
    if (named != NULL) {
        *number = named->number;
        return true;
    }
    int64_t bits = 0;
    if (needs_name(row) || (row->bits != NULL && !read_bits(row, text, &bits))) {
        return refuse_with_range(row, text, nominal_bar, why, why_size);
    }
    double value = (double)bits;
    if (row->bits == NULL && !read_value(row, text, nominal_bar, &value, why, why_size)) {
        return false;
    }
    return take_value(row, value, text, nominal_bar, number, why, why_size);
}

/* ---- Raw numbers and texts ---- */

static bool refuse_raw(const struct parameter *row, const char *text, char *why, size_t size)
{
    if (row->type == DATA_F32) {
        return refuse(why, size, "\"%.*s\" is not the IEEE 754 bits of a value that it takes",
                      QUOTED, text);
    }
    char range[PARAMETER_TEXT_SIZE] = "";
    if (row->choices == NULL) {
        text_format(range, sizeof range, "%" PRId64 " to %" PRId64, row->min, row->max);
    }
    const struct choice *choice = row->choices != NULL ? row->choices : row->specials;
    for (; choice != NULL && choice->name != NULL; choice++) {
        text_append(range, sizeof range, "%s%" PRId64 " (%s)", range[0] != '\0' ? ", " : "",
                    choice->number, choice->name);
    }
    return refuse(why, size, "its raw number is %s, not \"%.*s\"", range, QUOTED, text);
}

bool parameter_parse_raw(const struct parameter *row, const char *text, int64_t *number, char *why,
                         size_t why_size)
{
    double value = 0;
    const char *rest = scan_number(text, &value);
    if (rest == NULL || *rest != '\0' || value != floor(value) || fabs(value) >= HUGE_NUMBER) {
        return refuse_raw(row, text, why, why_size);
    }
    int64_t whole = (int64_t)value;
    if (is_hex(text) && whole >> (8 * parameter_size(row)) == 0) {
        uint8_t data[sizeof(uint32_t)];
        parameter_encode(row, whole, data);
        whole = parameter_decode(row, data, sizeof data);
    }
    if (!parameter_takes(row, whole)) {
        return refuse_raw(row, text, why, why_size);
    }
    *number = whole;
    return true;
}

bool parameter_check_text(const struct parameter *row, const char *text, char *why, size_t why_size)
{
    size_t length = strlen(text);
    for (size_t i = 0; i < length; i++) {
        if (text[i] < ' ' || text[i] > '~') {
            return refuse(why, why_size, "it takes printable ASCII characters only");
        }
    }
    if (length == 0 || (int64_t)length > row->max) {
        return refuse(why, why_size, "it takes 1 to %" PRId64 " characters, not %zu", row->max,
                      length);
    }
    return true;
}
