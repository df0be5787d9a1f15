/* A type's dictionary: everything in its devices that can be read or set by name. */
#ifndef VALVE_PARAMETER_PARAMETER_H
#define VALVE_PARAMETER_PARAMETER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum data_type {
    DATA_U8,
    DATA_I8,
    DATA_U16,
    DATA_I16,
    DATA_U32,
    DATA_I32,
    DATA_TEXT,
    DATA_F32, /* its number, like its `min` and `max`, is its IEEE 754 bits; it has no scale */
};

enum parameter_flag {
    PARAMETER_READ = 1 << 0,
    PARAMETER_WRITE = 1 << 1,

    /* What a write does to the device. */
    PARAMETER_WEARS = 1 << 2,         /* goes into its EEPROM */
    PARAMETER_NEEDS_STORE = 1 << 3,   /* is lost at its next boot, unless stored */
    PARAMETER_NEEDS_RESTART = 1 << 4, /* takes effect at its next boot */
    PARAMETER_ACTS = 1 << 5,          /* starts something, so it is made even if nothing differs */

    /* Who may write it, and when. valve/parameter/job_step.c enforces these on every path. */
    PARAMETER_COMMANDS = 1 << 6,  /* a control word or a set-point: nobody may write it */
    PARAMETER_OWNERSHIP = 1 << 7, /* enable, command source, guarding: only with `control: none` */
    PARAMETER_SET_UP = 1 << 8, /* the driver relies on it: only while off, and it is read again */
    PARAMETER_IDENTIFIER = 1 << 9, /* a COB-ID, which must be no other node's */
    PARAMETER_MOVES = 1 << 10,     /* starts a calibration: only in the writer's own jog */
    PARAMETER_LOCAL = 1 << 11,     /* only through valvectl: addresses, bit rates, store, restore */
    PARAMETER_FALLBACK = 1 << 14,  /* followed while pre-operational: zero, or `accept_fallback` */

    /* What a backup makes of it. Without either, it is left out. */
    PARAMETER_SETTING = 1 << 12,     /* goes to any device of the type */
    PARAMETER_CALIBRATION = 1 << 13, /* goes back to the same device only */
};

/* A named value, or a named bit. A list ends with a NULL name. */
struct choice {
    int64_t number;
    const char *name;
};

struct parameter_address {
    uint16_t index;
    uint8_t sub;
    uint8_t bank; /* 0, or 1 + what the dictionary's selector must hold first */
};

/* What a row's `units` is multiplied by. */
enum scale_basis {
    BASIS_FIXED,
    BASIS_NOMINAL_PRESSURE, /* valve_detail.nominal_pressure_bar */
};

struct parameter {
    const char *name; /* "position-ramp-acceleration"; fixed once released */
    struct parameter_address address;
    enum data_type type;
    unsigned flags;
    int64_t min; /* in the device's numbers; for a text, 0 and its longest length */
    int64_t max;

    const char *unit; /* NULL for a plain number */
    double counts;    /* this many stand for `units`; 0 if the number is the value */
    double units;
    enum scale_basis basis;
    const struct choice *choices;  /* with these, no other value may be written */
    const struct choice *bits;     /* by their masks */
    const struct choice *specials; /* named values that it takes beside its range */
    bool is_hexadecimal;           /* for identifiers, codes and mappings */

    unsigned variants;      /* the dictionary's `variant`s that have it; 0 for all */
    uint16_t manual_number; /* its number in the device's manual, written M430; 0 if it has none */
    bool has_block_address; /* a protocol that has no index and sub-index can reach it by these: */
    uint8_t block;
    uint8_t block_index;
    const char *description;
    const char *topic; /* a heading for this row and those after it; mostly NULL */
};

/* Types that differ only in their controller mode share their rows. */
struct dictionary {
    const struct parameter *rows;
    size_t row_count;
    unsigned variant; /* one bit */
    struct parameter_address bank_selector;
    /* The flags of an object that has no writable row; may be NULL. */
    unsigned (*rules)(struct parameter_address address);
    /* Objects of a type that no row can hold. They have a name, an address and flags only. */
    const struct parameter *omitted;
    size_t omitted_count;
};

static inline bool dictionary_has(const struct dictionary *dictionary, const struct parameter *row)
{
    return row->variants == 0 || (row->variants & dictionary->variant) != 0;
}

/* NULL if the type has no such row. `dictionary` may be NULL. */
const struct parameter *dictionary_at(const struct dictionary *dictionary,
                                      struct parameter_address address);

/* The row that BASIS_NOMINAL_PRESSURE refers to. It stands before those that do. */
#define NOMINAL_PRESSURE_NAME "nominal-pressure"

static inline bool parameter_is_in_backup(const struct parameter *row)
{
    return (row->flags & (PARAMETER_SETTING | PARAMETER_CALIBRATION)) != 0;
}

/* In bytes; 0 for a text. */
size_t parameter_size(const struct parameter *parameter);

/* Between a number and its bytes, low byte first. `size` may differ from the type's. */
int64_t parameter_decode(const struct parameter *parameter, const uint8_t *data, size_t size);
void parameter_encode(const struct parameter *parameter, int64_t number, uint8_t *data);

/* Between a DATA_F32's number and its value, which must fit a float. */
double parameter_float_value(int64_t number);
int64_t parameter_float_bits(double value);

#define PARAMETER_NEEDS_NOMINAL_TEXT                                                               \
    "its scale depends on the nominal pressure, which is not known yet"

/* What its `counts` stand for. NaN if that depends on the nominal pressure, and that is 0. */
double parameter_units(const struct parameter *parameter, double nominal_bar);

/* The whole number that is nearest to a value in its unit, in or out of range. NaN as above. */
double parameter_nearest(const struct parameter *parameter, double value, double nominal_bar);

/* True for a special value, or if the number is in its range and among any choices. */
bool parameter_takes(const struct parameter *parameter, int64_t number);

#endif
