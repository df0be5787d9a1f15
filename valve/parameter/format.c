/* From a device's numbers to what users read. */
#include "valve/parameter/text.h"

#include "base/text.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* More than the finest scale needs. */
#define MOST_DECIMALS 9

double parameter_to_value(const struct parameter *row, int64_t number, double nominal_bar)
{
    if (row->type == DATA_F32) {
        return parameter_float_value(number);
    }
    if (row->counts == 0) {
        return (double)number;
    }
    return (double)number * parameter_units(row, nominal_bar) / row->counts;
}

const char *parameter_name_of(const struct parameter *row, int64_t number)
{
    const struct choice *choice = row->choices != NULL ? row->choices : row->specials;
    for (; choice != NULL && choice->name != NULL; choice++) {
        if (choice->number == number) {
            return choice->name;
        }
    }
    return NULL;
}

static void append_bits(const struct parameter *row, int64_t number, char *out, size_t size)
{
    const char *separator = "";
    int64_t rest = number;
    for (const struct choice *bit = row->bits; bit->name != NULL; bit++) {
        if ((number & bit->number) != 0) {
            text_append(out, size, "%s%s", separator, bit->name);
            separator = ", ";
            rest &= ~bit->number;
        }
    }
    if (rest != 0) {
        text_append(out, size, "%s0x%" PRIX64, separator, (uint64_t)rest);
    } else if (number == 0) {
        text_append(out, size, "none");
    }
}

/* The fewest digits that give these bits again, and no exponent where it can do without. */
static void append_float(int64_t number, char *out, size_t size)
{
    char digits[32];
    double value = parameter_float_value(number);
    for (int count = FLT_DIG; count <= FLT_DECIMAL_DIG; count++) {
        snprintf(digits, sizeof digits, "%.*g", count, value);
        if (strtof(digits, NULL) == value) {
            break;
        }
    }
    text_append(out, size, "%s", digits);
}

static void append_value(const struct parameter *row, int64_t number, double nominal_bar, char *out,
                         size_t size)
{
    if (row->type == DATA_F32) {
        append_float(number, out, size);
        return;
    }
    if (row->is_hexadecimal) {
        text_append(out, size, "0x%0*" PRIX64, (int)(2 * parameter_size(row)), (uint64_t)number);
        return;
    }
    char digits[32];
    double value = parameter_to_value(row, number, nominal_bar);
    for (int decimals = 0; decimals <= MOST_DECIMALS; decimals++) {
        snprintf(digits, sizeof digits, "%.*f", decimals, value);
        if (parameter_nearest(row, strtod(digits, NULL), nominal_bar) == (double)number) {
            break;
        }
    }
    text_append(out, size, "%s", digits);
}

static void append_unit(const struct parameter *row, char *out, size_t size)
{
    if (row->unit != NULL) {
        text_append(out, size, " %s", row->unit);
    }
}

bool parameter_format(const struct parameter *row, int64_t number, double nominal_bar, char *out,
                      size_t size)
{
    const char *name = parameter_name_of(row, number);
    out[0] = '\0';
    if (isnan(parameter_units(row, nominal_bar))) {
        text_append(out, size, PARAMETER_NEEDS_NOMINAL_TEXT);
        return false;
    }
    if (name != NULL) {
        text_append(out, size, "%s", name);
    } else if (row->bits != NULL) {
        append_bits(row, number, out, size);
    } else {
        append_value(row, number, nominal_bar, out, size);
    }
    return true;
}

bool parameter_format_with_unit(const struct parameter *row, int64_t number, double nominal_bar,
                                char *out, size_t size)
{
    if (!parameter_format(row, number, nominal_bar, out, size)) {
        return false;
    }
    if (parameter_name_of(row, number) == NULL) {
        append_unit(row, out, size);
    }
    return true;
}

/* Appends to a list that may have items already: "a, b or c". */
static void append_names(const struct choice *choice, char *out, size_t size)
{
    for (; choice != NULL && choice->name != NULL; choice++) {
        const char *separator = choice[1].name == NULL ? " or " : ", ";
        text_append(out, size, "%s%s", out[0] == '\0' ? "" : separator, choice->name);
    }
}

void parameter_format_range(const struct parameter *row, double nominal_bar, char *out, size_t size)
{
    out[0] = '\0';
    if (row->type == DATA_TEXT) {
        text_append(out, size, "up to %" PRId64 " characters", row->max);
    } else if (row->choices != NULL || row->bits != NULL) {
        append_names(row->choices != NULL ? row->choices : row->bits, out, size);
    } else if (isnan(parameter_units(row, nominal_bar))) {
        text_append(out, size, "%.0f to %.0f %% of the nominal pressure",
                    parameter_to_value(row, row->min, 100), parameter_to_value(row, row->max, 100));
    } else {
        append_value(row, row->min, nominal_bar, out, size);
        text_append(out, size, " to ");
        append_value(row, row->max, nominal_bar, out, size);
        append_unit(row, out, size);
        append_names(row->specials, out, size);
    }
}

void parameter_format_text(const uint8_t *data, size_t data_size, char *out, size_t size)
{
    size_t length = strnlen((const char *)data, data_size);
    while (length > 0 && data[length - 1] == ' ') {
        length--;
    }
    text_format(out, size, "%.*s", (int)length, (const char *)data);
}

void parameter_format_access(const struct parameter *row, char *out, size_t size)
{
    static const struct choice marks[] = {
        {PARAMETER_SETTING, "setting"},
        {PARAMETER_CALIBRATION, "calibration"},
        {PARAMETER_WEARS, "eeprom"},
        {PARAMETER_NEEDS_STORE, "store"},
        {PARAMETER_NEEDS_RESTART, "restart"},
        {PARAMETER_ACTS, "acts"},
        {PARAMETER_COMMANDS, "command"},
        {PARAMETER_OWNERSHIP, "unowned"},
        {PARAMETER_SET_UP, "off"},
        {PARAMETER_IDENTIFIER, "cob-id"},
        {PARAMETER_MOVES, "moves"},
        {PARAMETER_FALLBACK, "fallback"},
        {PARAMETER_LOCAL, "local"},
        {0, NULL},
    };
    text_format(out, size, "%s%s", (row->flags & PARAMETER_READ) != 0 ? "R" : "",
                (row->flags & PARAMETER_WRITE) != 0 ? "W" : "");
    for (const struct choice *mark = marks; mark->name != NULL; mark++) {
        if ((row->flags & mark->number) != 0) {
            text_append(out, size, " %s", mark->name);
        }
    }
}
