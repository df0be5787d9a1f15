/* A value as a technician or a file gives it, turned into a device's bytes. */
#ifndef VALVE_PARAMETER_ENTRY_H
#define VALVE_PARAMETER_ENTRY_H

#include "valve/parameter/job.h"
#include "valve/parameter/text.h"

enum entry_form {
    FORM_VALUE, /* in the row's unit, or a name */
    FORM_RAW,   /* the device's number */
    /* The same, but it may be out of range. A backup uses it to keep what a device really held. */
    FORM_BEYOND_RANGE,
    FORM_COUNT,
};

/* As files and requests name them. It ends with NULL. */
extern const char *const entry_form_names[FORM_COUNT + 1];

struct parameter_entry {
    const char *text;
    enum entry_form form;
    double nominal_bar;
};

/* Sets the job's data, size and `unchecked`. */
bool parameter_entry_encode(const struct parameter *row, struct parameter_entry entry,
                            struct job *job, char *why, size_t why_size);

/* A row that takes every number, or every text, of a type. */
struct parameter parameter_of_type(enum data_type type);

#endif
