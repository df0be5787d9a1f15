/*
 * The macros that the dictionaries are written with. A family's rows make one array, which its .c
 * file puts together from an .inc file for each topic. A restore writes them in that order.
 */
#ifndef DEVICE_DICTIONARY_ROWS_H
#define DEVICE_DICTIONARY_ROWS_H

#include "base/array.h"
#include "valve/parameter/parameter.h"

/* After the flags come a type, and then whatever else applies, in any order. */
#define ROW(name_, index_, sub_, flags_, ...)                                                      \
    BANKED_ROW(name_, index_, sub_, 0, flags_, __VA_ARGS__)
#define BANKED_ROW(name_, index_, sub_, bank_, flags_, ...)                                        \
    {                                                                                              \
        .name = (name_), .address = {(index_), (sub_), (bank_)}, .flags = (flags_), __VA_ARGS__    \
    }

/* Starts a part of the table, under this heading in the docs. */
#define TOPIC(text) .topic = "" text
#define ABOUT(text) .description = "" text

/* ---- Flags ---- */

#define RO PARAMETER_READ
#define WO PARAMETER_WRITE
#define RW (PARAMETER_READ | PARAMETER_WRITE)
#define EEPROM (RW | PARAMETER_WEARS)
#define STORABLE (RW | PARAMETER_NEEDS_STORE)
#define SETTING (EEPROM | PARAMETER_SETTING)
#define CALIBRATION (EEPROM | PARAMETER_CALIBRATION)
#define COMMAND (RW | PARAMETER_COMMANDS)
#define ACTION (PARAMETER_WRITE | PARAMETER_ACTS | PARAMETER_LOCAL)

#define WEARS PARAMETER_WEARS
#define RESTART PARAMETER_NEEDS_RESTART
#define LOCAL PARAMETER_LOCAL
#define SET_UP PARAMETER_SET_UP
#define OWNERSHIP (PARAMETER_OWNERSHIP | PARAMETER_SET_UP)
#define FALLBACK (PARAMETER_FALLBACK | PARAMETER_SET_UP)
#define COB_ID (PARAMETER_IDENTIFIER | PARAMETER_SET_UP)

/* ---- Types and ranges ---- */

#define TYPED(type_, min_, max_) .type = (type_), .min = (min_), .max = (max_)
#define U8(min, max) TYPED(DATA_U8, min, max)
#define I8(min, max) TYPED(DATA_I8, min, max)
#define U16(min, max) TYPED(DATA_U16, min, max)
#define I16(min, max) TYPED(DATA_I16, min, max)
#define U32(min, max) TYPED(DATA_U32, min, max)
#define TEXT(length) TYPED(DATA_TEXT, 0, length)
#define ANY_U8 U8(0, UINT8_MAX)
#define ANY_U16 U16(0, UINT16_MAX)
#define ANY_I16 I16(INT16_MIN, INT16_MAX)
#define ANY_U32 U32(0, UINT32_MAX)
#define HEX_U32 ANY_U32, .is_hexadecimal = true

/* For a text whose length no manual states: all that a job can carry. */
#define ANY_TEXT TEXT(64)

#define ONE_OF(list) .choices = (list)
#define OR_ONE_OF(list) .specials = (list)
#define BITS(list) .bits = (list)

/* ---- Units ---- */

#define IN(unit_) .unit = (unit_)
#define SCALED(counts_, units_, unit_) .counts = (counts_), .units = (units_), .unit = (unit_)
#define TENTHS(unit) SCALED(10, 1, unit)
#define PERCENT(full_scale) SCALED(full_scale, 100, "%")
#define FACTOR(one) SCALED(one, 1, NULL)

/* ---- CiA 301 ---- */

#define SIGNATURE_SAVE 0x65766173
#define SIGNATURE_LOAD 0x64616F6C

static const struct choice dictionary_error_register[] = {
    {0x01, "generic"},       {0x02, "current"}, {0x04, "voltage"},      {0x08, "temperature"},
    {0x10, "communication"}, {0x20, "profile"}, {0x80, "manufacturer"}, {0, NULL},
};

static const struct choice dictionary_save[] = {{SIGNATURE_SAVE, "save"}, {0, NULL}};
static const struct choice dictionary_load[] = {{SIGNATURE_LOAD, "load"}, {0, NULL}};
static const struct choice dictionary_event_driven[] = {
    {254, "vendor-event"}, {255, "event"}, {0, NULL}};

#define DEVICE_TYPE_ROW                                                                            \
    ROW("device-type", 0x1000, 0, RO, HEX_U32, TOPIC("Identity and errors"),                       \
        ABOUT("The device profile, in the low 16 bits"))

#define ERROR_REGISTER_ROW                                                                         \
    ROW("error-register", 0x1001, 0, RO, ANY_U8, BITS(dictionary_error_register),                  \
        ABOUT("The kinds of error that are present"))

#define ERROR_ROW(place)                                                                           \
    ROW("error-" #place, 0x1003, place, RO, HEX_U32,                                               \
        ABOUT("An entry of the error list, where 1 is the newest; the code is the low 16 bits"))

#define IDENTITY_ROWS                                                                              \
    ROW("vendor-id", 0x1018, 1, RO, HEX_U32, ABOUT("The maker's number at CiA")),                  \
        ROW("product-code", 0x1018, 2, RO, HEX_U32, ABOUT("The maker's number for the product")),  \
        ROW("revision", 0x1018, 3, RO, HEX_U32, ABOUT("The product's revision")),                  \
        ROW("serial-number", 0x1018, 4, RO, HEX_U32, ABOUT("This device's own number"))

#define PDO_ID_ROW(pdo, index, kept, use)                                                          \
    ROW(pdo "-id", index, 1, (kept) | COB_ID, HEX_U32,                                             \
        ABOUT("COB-ID of " use "; bit 31 switches the PDO off"))

/*
 * The guarding identifier is not marked as a COB-ID: the only value of use, 0x700 + node, is one
 * that a PDO must never get.
 */
#define GUARDING_ROWS(kept)                                                                        \
    ROW("guard-time", 0x100C, 0, (kept) | OWNERSHIP, ANY_U16, IN("ms"),                            \
        ABOUT("Expected time between two guarding requests; 0 for no life guarding")),             \
        ROW("life-time-factor", 0x100D, 0, (kept) | OWNERSHIP, ANY_U8,                             \
            ABOUT("Guard times without a request until the master counts as lost")),               \
        ROW("guarding-id", 0x100E, 0, (kept) | OWNERSHIP | LOCAL, HEX_U32,                         \
            ABOUT("COB-ID of node guarding; the gateway needs 0x700 + node"))

#endif
