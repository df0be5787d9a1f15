/* Between a device's numbers of any type and engineering units. */
#include "device/family/generic/generic.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define FLOAT_DIGITS 7

/* Rounds a float, to give 21.7 and not 21.70000076. */
static double as_decimal(double real)
{
    if (real == 0 || !isfinite(real)) {
        return real == 0 ? 0 : NAN;
    }
    double steps = pow(10, FLOAT_DIGITS - ceil(log10(fabs(real))));
    return round(real * steps) / steps;
}

double number_to_value(const struct number_form *form, int32_t bits)
{
    if (form->kind == NUMBER_UNKNOWN || form->scale == 0) {
        return NAN;
    }
    int64_t span = INT64_C(1) << form->bits;
    int64_t whole = bits & (span - 1);
    double number =
        (double)(form->kind == NUMBER_SIGNED && whole >= span / 2 ? whole - span : whole);
    if (form->kind == NUMBER_FLOAT) {
        float real;
        memcpy(&real, &bits, sizeof real);
        number = as_decimal(real);
    }
    return number * form->scale + form->offset;
}

int32_t number_from_value(const struct number_form *form, double value)
{
    if (value == 0 || form->scale == 0) {
        return 0;
    }
    struct range range = number_range(form);
    double number = fmax(range.min, fmin(value / form->scale, range.max));
    if (form->kind != NUMBER_FLOAT) {
        return (int32_t)(uint32_t)llround(number);
    }
    float real = (float)number;
    int32_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

struct range number_range(const struct number_form *form)
{
    double span = ldexp(1, (int)form->bits);
    struct range numbers = {0, span - 1};
    if (form->kind == NUMBER_SIGNED) {
        numbers = (struct range){-span / 2, span / 2 - 1};
    } else if (form->kind == NUMBER_FLOAT) {
        numbers = (struct range){-FLT_MAX, FLT_MAX};
    }
    return numbers;
}
