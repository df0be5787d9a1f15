/*
 * Parameters as users name, type and read them. No state and no system calls.
 *
 * A "number" is what the device holds, and a "value" is the same in the row's unit. `nominal_bar`
 * matters only for BASIS_NOMINAL_PRESSURE, where 0 means unknown and is an error. A function that
 * fails says why in `why`, in words that leave out the valve's and the parameter's name.
 */
#ifndef VALVE_PARAMETER_TEXT_H
#define VALVE_PARAMETER_TEXT_H

#include "valve/parameter/parameter.h"

/* Holds every formatted value and range, and every reason. A smaller buffer cuts the text. */
#define PARAMETER_TEXT_SIZE 512

/* ---- Finding a row ---- */

/*
 * By name (in any case, with _ for -), by manual number (M401) or by address. NULL if there is
 * none, with a suggestion if one is near. A banked row is found by its name only. `dictionary` may
 * be NULL.
 */
const struct parameter *parameter_find(const struct dictionary *dictionary, const char *key,
                                       char *why, size_t why_size);

#define PARAMETER_NAME_SIZE 64

/* "Loop gain (P)" becomes loop-gain-p, which is also how a user's key is compared. */
void parameter_name_from(const char *text, char *name, size_t size);

/* False if it is empty, or parameter_find would take it for an address or a manual number. */
bool parameter_is_name(const char *name);

/* NULL if there is none. `bank` is as in an address. */
const struct parameter *dictionary_by_manual_number(const struct dictionary *dictionary,
                                                    unsigned manual_number, uint8_t bank);

/* "0x6331:01", "6331:1" or "0x6042". Both parts are hexadecimal, as in the manuals. */
bool parameter_parse_address(const char *text, struct parameter_address *address);

/* ---- Numbers and values. Not for DATA_TEXT. ---- */

/* NaN if it needs the nominal pressure and that is unknown. */
double parameter_to_value(const struct parameter *row, int64_t number, double nominal_bar);

/* The nearest number, if the row takes it. A row without a scale takes whole values only. */
bool parameter_from_value(const struct parameter *row, double value, double nominal_bar,
                          int64_t *number, char *why, size_t why_size);

/* The name of this choice or special value; NULL if it has none. */
const char *parameter_name_of(const struct parameter *row, int64_t number);

/*
 * Takes all that parameter_format gives, and a value with its unit ("12.5 bar"). A choice may also
 * be given by its number, unless the names look like numbers themselves ("10k").
 */
bool parameter_parse(const struct parameter *row, const char *text, double nominal_bar,
                     int64_t *number, char *why, size_t why_size);

/* The device's number, in decimal or after 0x, where 0xC000 is -16384 for a DATA_I16. */
bool parameter_parse_raw(const struct parameter *row, const char *text, int64_t *number, char *why,
                         size_t why_size);

/* Only reads the value and checks its unit: for when the nominal pressure will be known later. */
bool parameter_parse_value(const struct parameter *row, const char *text, double *value, char *why,
                           size_t why_size);

/*
 * A choice's name, the names of the bits that are set ("none" for 0), or the value with the fewest
 * digits that parse back to this number, which may be out of range. False, and `out` says why, if
 * the nominal pressure is missing.
 */
bool parameter_format(const struct parameter *row, int64_t number, double nominal_bar, char *out,
                      size_t size);

/* The same, and its unit: "12.5 bar". */
bool parameter_format_with_unit(const struct parameter *row, int64_t number, double nominal_bar,
                                char *out, size_t size);

/* ---- For every type ---- */

/* What it takes: "0 to 50 %", "off or on", "up to 10 characters". */
void parameter_format_range(const struct parameter *row, double nominal_bar, char *out,
                            size_t size);

/* As in the docs' tables: "RW setting eeprom". */
void parameter_format_access(const struct parameter *row, char *out, size_t size);

/* A device's text without its padding, and safe to show. */
void parameter_format_text(const uint8_t *data, size_t data_size, char *out, size_t size);

/* Checks a user's text for a DATA_TEXT. Its bytes, without the terminator, are what is written. */
bool parameter_check_text(const struct parameter *row, const char *text, char *why,
                          size_t why_size);

#endif
