/* Finds a row by its address, and converts between bytes, numbers and values. */
#include "valve/parameter/parameter.h"

#include "base/bytes.h"

#include <math.h>
#include <string.h>

const struct parameter *dictionary_at(const struct dictionary *dictionary,
                                      struct parameter_address address)
{
    for (size_t i = 0; dictionary != NULL && i < dictionary->row_count; i++) {
        const struct parameter *row = &dictionary->rows[i];
        if (row->address.index == address.index && row->address.sub == address.sub &&
            row->address.bank == address.bank && dictionary_has(dictionary, row)) {
            return row;
        }
    }
    return NULL;
}

size_t parameter_size(const struct parameter *parameter)
{
    static const size_t sizes[] = {
        [DATA_U8] = 1,  [DATA_I8] = 1,  [DATA_U16] = 2,  [DATA_I16] = 2,
        [DATA_U32] = 4, [DATA_I32] = 4, [DATA_TEXT] = 0, [DATA_F32] = 4,
    };
    return sizes[parameter->type];
}

int64_t parameter_decode(const struct parameter *parameter, const uint8_t *data, size_t size)
{
    size_t own_size = parameter_size(parameter);
    size_t used = size < own_size ? size : own_size;
    int64_t number = get_le(data, used);
    bool is_signed =
        parameter->type == DATA_I8 || parameter->type == DATA_I16 || parameter->type == DATA_I32;
    int64_t span = INT64_C(1) << (8 * used);
    return is_signed && used > 0 && number >= span / 2 ? number - span : number;
}

void parameter_encode(const struct parameter *parameter, int64_t number, uint8_t *data)
{
    put_le(data, parameter_size(parameter), (uint32_t)number);
}

double parameter_float_value(int64_t number)
{
    uint32_t bits = (uint32_t)number;
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

int64_t parameter_float_bits(double value)
{
    float single = (float)value;
    uint32_t bits;
    memcpy(&bits, &single, sizeof bits);
    return bits;
}

/* Bits below those of a normal float are more likely a value that was given as a raw number. */
static bool takes_float(const struct parameter *parameter, int64_t number)
{
    double value = parameter_float_value(number);
    return number >= 0 && number <= UINT32_MAX && fpclassify((float)value) != FP_SUBNORMAL &&
           value >= parameter_float_value(parameter->min) &&
           value <= parameter_float_value(parameter->max);
}

double parameter_units(const struct parameter *parameter, double nominal_bar)
{
    if (parameter->basis == BASIS_FIXED) {
        return parameter->units;
    }
    return nominal_bar > 0 ? parameter->units * nominal_bar : NAN;
}

double parameter_nearest(const struct parameter *parameter, double value, double nominal_bar)
{
    if (parameter->counts == 0) {
        return round(value);
    }
    return round(value * parameter->counts / parameter_units(parameter, nominal_bar));
}

bool parameter_takes(const struct parameter *parameter, int64_t number)
{
    if (parameter->type == DATA_F32) {
        return takes_float(parameter, number);
    }
    for (const struct choice *special = parameter->specials; special && special->name; special++) {
        if (special->number == number) {
            return true;
        }
    }
    if (number < parameter->min || number > parameter->max) {
        return false;
    }
    for (const struct choice *choice = parameter->choices; choice && choice->name; choice++) {
        if (choice->number == number) {
            return true;
        }
    }
    return parameter->choices == NULL;
}
