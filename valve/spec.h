/* What the configuration says about valves and buses. It does not change while a program runs. */
#ifndef VALVE_SPEC_H
#define VALVE_SPEC_H

#include "valve/parameter/parameter.h"
#include "valve/terms.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_BUSES 16
#define MAX_SLOT 500
#define MAX_VALUES 2
#define MAX_WARNING_CODES 16
#define MAX_AUX_VALVES 16 /* on one J1939 bus */

/* A name has 64 bytes of UTF-8 at most. */
#define NAME_SIZE 65

/* Both ends are included. */
struct range {
    double min;
    double max;
};

/* A value that a valve is given and reports. It is a double in `unit` everywhere but on a wire. */
struct quantity {
    const char *name;      /* "position" */
    const char *unit;      /* "%", "bar" or "l/min" */
    double steps_per_unit; /* in a 16-bit register: 100 for 0.01 % */
    struct range range;    /* the most that any device of the type takes */
    bool is_pressure;      /* calibrations and parameter sets are bounded by its limits */
};

#define MAX_INPUTS 3

/* What a type reports beside its actual values. The names are JSON keys. */
struct live_names {
    const char *inputs[MAX_INPUTS];
    const struct choice *status_bits;
};

/* A printf format that takes the vendor and the code. */
#define PRODUCT_FORMAT "vendor 0x%08X, product 0x%08X"

/* Which product a device is, where its type does not say so. */
struct product {
    uint32_t vendor;
    uint32_t code;
};

/* A zero in `wanted` matches anything. A zero in `found` does not: the right product has a code. */
static inline bool product_fits(struct product wanted, struct product found)
{
    return (wanted.vendor == 0 || wanted.vendor == found.vendor) &&
           (wanted.code == 0 || wanted.code == found.code);
}

struct valve_type {
    const char *name;
    uint16_t number;
    size_t value_count; /* the values of a command; for a sensor, the values that it measures */
    const struct quantity *values[MAX_VALUES];
    size_t read_only_count; /* further values, which it only reports */
    unsigned extra_modes;   /* MODE_BITs of float and hand, where the type has them */
    unsigned protocols;     /* PROTOCOL_BITs */
    uint32_t min_cycle_ms;  /* of a bus that it is on; 0 for any */
    uint32_t j1939_bitrate; /* its only bit rate on J1939; 0 for any */
    bool has_valve_number;  /* on J1939, its number need not follow from its address */
    bool has_fallback;      /* it follows stored values, not zero, when it loses the gateway */
    bool has_enable_input;  /* a pin without which it takes no enable from the bus */
    bool is_sensor;         /* it takes no commands */

    /* A described type stands for many products. The configuration fills in a copy per valve. */
    bool is_described;
    struct product product; /* that the description is for; zeros where it does not say */

    /* Bits of a command's options. */
    uint16_t options;              /* those that every valve of the type takes */
    uint16_t group_option;         /* the one for work in a master/slave group, or 0 */
    uint16_t changeover_option;    /* the one that arms a changeover to stored values, or 0 */
    uint16_t conditional_options;  /* those that only some valves take; see `more_options` */
    const char *options_condition; /* which valves those are, for a message: "a valve whose..." */

    const struct dictionary *dictionary;    /* NULL if it has none */
    const struct live_names *live;          /* NULL if it has no such values */
    const struct calibration *calibrations; /* NULL, or a list that ends with one without a name */
};

static inline size_t valve_type_actual_count(const struct valve_type *type)
{
    return type->value_count + type->read_only_count;
}

static inline bool valve_type_takes_commands(const struct valve_type *type)
{
    return !type->is_sensor;
}

/* How many of its actual values can be commanded. They come first. */
static inline size_t valve_type_command_count(const struct valve_type *type)
{
    return valve_type_takes_commands(type) ? type->value_count : 0;
}

#define PRESET_SIZE 16

/* One of a valve's `parameters`. It is written whenever the device boots with another value. */
struct preset {
    const struct parameter *row;
    bool is_in_bar; /* for BASIS_NOMINAL_PRESSURE, whose number is known only at boot */
    double bar;
    bool is_unchecked; /* it is outside the row's range, but a real device has held it */
    size_t size;       /* of `data`, which is used unless `is_in_bar` */
    uint8_t data[PRESET_SIZE];
};

/* A valve's place in a master/slave group. All zeros outside of one. */
struct coupling_spec {
    const struct valve_spec *master; /* the master points to itself */
    uint16_t id;                     /* of the frames from the master to its slaves */
    uint32_t interval_us;            /* between two of those frames */
};

struct valve_spec {
    char name[NAME_SIZE];
    uint16_t slot; /* 1 to MAX_SLOT */
    const struct valve_type *type;
    size_t bus; /* index into plant_spec.buses */
    uint8_t address;
    uint8_t valve_number; /* J1939 */
    enum source control;
    uint32_t command_timeout_ms;
    struct range limits[MAX_VALUES]; /* in the user's sign; the type's range unless configured */
    unsigned extra_modes;            /* MODE_BITs from `modes` */
    bool invert;
    bool accept_fallback; /* run it although its fallback values are not zero */
    size_t warning_count;
    uint32_t warnings[MAX_WARNING_CODES];
    uint32_t nominal_pressure_bar; /* on a bus that is only listened to; 0 if not given */
    struct coupling_spec coupling;
    bool lacks_feedback;     /* a slave that is set to send no actual values */
    uint16_t more_options;   /* those of its type's `conditional_options` that it takes */
    uint16_t watchdog_error; /* a described device's code for the gateway's silence, or 0 */
    const void *settings;    /* its family's own, which no other code reads; may be NULL */
    size_t preset_count;
    struct preset *presets;        /* in the order of their rows, but the banked ones last */
    struct product preset_product; /* the product that their backup came from; zeros for any */
};

/* The bits of a command's options that it takes. */
static inline unsigned valve_spec_options(const struct valve_spec *spec)
{
    return spec->type->options | spec->more_options;
}

static inline bool valve_spec_is_master(const struct valve_spec *spec)
{
    return spec->coupling.master == spec;
}

static inline bool valve_spec_is_slave(const struct valve_spec *spec)
{
    return spec->coupling.master != NULL && spec->coupling.master != spec;
}

enum bus_role {
    BUS_MASTER,
    BUS_LISTENER, /* nothing is ever sent */
};

#define ONLY_LISTENS_TEXT "the gateway only listens on that bus (role: listen)"

struct bus_spec {
    char name[NAME_SIZE];
    enum protocol protocol;
    uint32_t bitrate;
    uint32_t cycle_ms;
    uint32_t guard_ms;
    uint32_t life_factor;
    enum bus_role role;
    bool is_replayed; /* its frames come from a log, and the link goes down at the end */
    uint32_t slot_ms; /* PROFIBUS */
    uint8_t address;  /* J1939 and PROFIBUS: the gateway's own */
    uint64_t j1939_name;
};

/* Everywhere else, a valve or a bus is named by its index here: the order of the file. */
struct plant_spec {
    char name[NAME_SIZE]; /* the gateway's */
    size_t bus_count;
    struct bus_spec buses[MAX_BUSES];
    size_t valve_count;
    struct valve_spec *valves;
    const char *file; /* the absolute path of the configuration; may be NULL */
};

size_t plant_spec_count_valves(const struct plant_spec *plant, size_t bus);

/* Finds a valve by its exact name. */
bool plant_spec_find_valve(const struct plant_spec *plant, const char *name, size_t *index);

#endif
