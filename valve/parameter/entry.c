/* Turns a value that a user gives into a device's bytes. */
#include "valve/parameter/entry.h"

#include <float.h>
#include <string.h>

const char *const entry_form_names[FORM_COUNT + 1] = {"value", "raw", "beyond_range", NULL};

struct parameter parameter_of_type(enum data_type type)
{
    struct parameter row = {.type = type, .max = JOB_DATA_SIZE};
    if (type == DATA_TEXT) {
        return row;
    }
    if (type == DATA_F32) {
        row.min = parameter_float_bits(-FLT_MAX);
        row.max = parameter_float_bits(FLT_MAX);
        return row;
    }
    static const uint8_t ones[] = {0xFF, 0xFF, 0xFF, 0xFF};
    int64_t span = INT64_C(1) << (8 * parameter_size(&row));
    bool is_signed = parameter_decode(&row, ones, sizeof ones) < 0;
    row.min = is_signed ? -span / 2 : 0;
    row.max = row.min + span - 1;
    return row;
}

static bool parse_number(const struct parameter *row, struct parameter_entry entry, int64_t *number,
                         char *why, size_t size)
{
    if (entry.form == FORM_VALUE) {
        return parameter_parse(row, entry.text, entry.nominal_bar, number, why, size);
    }
    struct parameter any = parameter_of_type(row->type);
    return parameter_parse_raw(entry.form == FORM_RAW ? row : &any, entry.text, number, why, size);
}

bool parameter_entry_encode(const struct parameter *row, struct parameter_entry entry,
                            struct job *job, char *why, size_t why_size)
{
    if (row->type == DATA_TEXT) {
        struct parameter fitting = *row;
        fitting.max = row->max < JOB_DATA_SIZE ? row->max : JOB_DATA_SIZE;
        if (!parameter_check_text(&fitting, entry.text, why, why_size)) {
            return false;
        }
        job->size = strlen(entry.text);
        memcpy(job->data, entry.text, job->size);
        return true;
    }
    int64_t number = 0;
    if (!parse_number(row, entry, &number, why, why_size)) {
        return false;
    }
    job->unchecked = entry.form == FORM_BEYOND_RANGE;
    job->size = parameter_size(row);
    parameter_encode(row, number, job->data);
    return true;
}
