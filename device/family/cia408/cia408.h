/* Any valve with the device profile CiA 408. */
#ifndef DEVICE_FAMILY_CIA408_CIA408_H
#define DEVICE_FAMILY_CIA408_CIA408_H

#include "device/family/generic/generic.h"

#define STATUS_WORD ((struct object){0x6041, 0, 2})
#define DEVICE_MODE ((struct object){0x6042, 0, 1})
#define CONTROL_MODE ((struct object){0x6043, 0, 1})
#define DEVICE_LOCAL ((struct object){0x604F, 0, 1})

/* The low bits of both words: each leads one state further, from INIT to ACTIVE. */
#define BIT_DISABLED 0x01U
#define BIT_HOLD 0x02U
#define BIT_ACTIVE 0x04U

#define DEVICE_MODE_BUS 1

enum {
    POSITION,
    PRESSURE,
};

/* A set-point or an actual value. */
struct signal {
    struct object object; /* index 0 if the valve is not given it, or does not report it */
    uint32_t unit;
    int prefix;
    struct number_form form;
};

struct cia408 {
    struct generic generic;
    bool has_control_mode;
    int control_mode;
    struct signal set_points[MAX_VALUES];
    struct signal actuals[MAX_VALUES];

    /* The last command, for the second PDO. */
    uint16_t control;
    int32_t numbers[MAX_VALUES];
    bool has_heard[MAX_VALUES]; /* another master has sent that value */

    uint16_t status;
    bool was_reset_from_hold;
    bool needs_reset;

    /* For a valve that has its control word in no PDO. */
    bool is_enabled_by_sdo;
    bool is_reset_due;
    uint16_t written_control;
    uint16_t state_at_write;
};

static inline struct cia408 *cia408_of(const struct setup *setup)
{
    return setup->own;
}

/* mapping.c: chooses the PDOs, and with them the signals. */
extern const struct boot_step cia408_steps_mapping[];

/* units.c: finds each signal's data type, scale and range. */
extern const struct boot_step cia408_steps_units[];

extern const struct canopen_family cia408_valve;
extern const struct family_keys cia408_keys;

#endif
