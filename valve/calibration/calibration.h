/* A type's calibrations as data, and the plan that is made from a technician's arguments. */
#ifndef VALVE_CALIBRATION_CALIBRATION_H
#define VALVE_CALIBRATION_CALIBRATION_H

#include "valve/spec.h"

#define CALIBRATION_MAX_WRITES 18
#define CALIBRATION_MAX_ROWS 6
#define CALIBRATION_MAX_ARGUMENTS 4
#define CALIBRATION_TEXT_SIZE 400

/* What a status object reads while all is well. Its other values are failures. */
#define CALIBRATION_STATUS_DONE 0
#define CALIBRATION_STATUS_RUNNING 1

/* From this status on, the device has given up by itself, and `after_failure` applies. */
#define CALIBRATION_FIRST_ERROR 0x1000

/* In every name of a row below, # stands for the input's number. */

/* A NAME=VALUE that a procedure takes, beside `input`. */
struct calibration_argument {
    const char *name;
    const char *row; /* gets the value */
    /* The value lists numbers instead. For each, the `row` with that # gets the input's number. */
    bool is_list;
};

struct calibration {
    const char *name;
    const char *usage;   /* of its arguments */
    const char *purpose; /* what it does, as a sentence */
    const char *conditions[CALIBRATION_MAX_ROWS];
    unsigned inputs; /* the highest value of input=; 0 if it takes none */

    /* What it writes: the arguments that are given, or else `start_number` into `start`. */
    struct calibration_argument arguments[CALIBRATION_MAX_ARGUMENTS];
    const char *start;
    int64_t start_number;

    /* For a calibration that the device carries out by itself, in a jog. */
    const char *status;
    const struct choice *failures; /* the status's other values, in words */
    unsigned seconds;              /* how long it usually takes */
    double pressure_bar;           /* the least pressure that it builds up */
    double above_bar;              /* unless 0, its one argument is a pressure above that */
    const char *pressures[CALIBRATION_MAX_ROWS]; /* rows that hold further such pressures */

    const char *results[CALIBRATION_MAX_ROWS];
    const char *after_success;
    const char *after_failure;
};

struct calibration_word {
    const char *name;
    const char *value;
};

struct calibration_plan {
    const struct calibration *calibration;
    const struct dictionary *dictionary;
    unsigned input;
    double pressure_bar;
    size_t write_count;
    struct calibration_write {
        const struct parameter *row;
        int64_t number;
    } writes[CALIBRATION_MAX_WRITES];
};

/* NULL if the type has none of that name. */
const struct calibration *calibration_find(const struct valve_type *type, const char *name);

/* Checks every word before anything is written. False, and `why` says what would be right. */
bool calibration_make_plan(struct calibration_plan *plan, const struct valve_type *type,
                           const struct calibration *calibration,
                           const struct calibration_word *words, size_t word_count,
                           double nominal_bar, char why[CALIBRATION_TEXT_SIZE]);

/* One of the rows that the plan's calibration names. NULL for NULL, or if there is none. */
const struct parameter *calibration_row(const struct calibration_plan *plan, const char *name);

#endif
