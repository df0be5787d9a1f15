/* Commands, and the one check that decides whether a valve takes them. */
#ifndef VALVE_COMMAND_H
#define VALVE_COMMAND_H

#include "valve/spec.h"
#include "valve/terms.h"

#include <stddef.h>
#include <stdint.h>

struct command {
    enum mode mode;
    uint16_t options;
    double values[MAX_VALUES]; /* only those of the type are read, and only in MODE_RUN */
};

#define MAX_PARAMETER_SETS 16

#define REASON_TRANSDUCER "the range of the transducer in use"

/* What a device's own settings mean for its commands. The texts are constants, or NULL. */
struct device_terms {
    const char *reasons[MAX_VALUES]; /* what narrows each range: "its nominal pressure" */
    uint16_t set_options;            /* the options that choose a controller parameter set */
    const char *bars_sets;           /* why it would ignore them */
    uint16_t set_pressures_bar[MAX_PARAMETER_SETS]; /* the most with each set; 0 for no bound */
};

/* What a valve takes now: its configuration, narrowed by what was read from the device. */
struct allowance {
    struct range limits[MAX_VALUES];
    unsigned extra_modes;
    bool bars_changeover;          /* the device's stored values are unknown or beyond the limits */
    double changeover[MAX_VALUES]; /* those values; NaN if unknown */
    struct device_terms terms;
};

/* REFUSAL_NONE for a good command, and for a stop whatever its values. NaN is out of limits. */
enum refusal command_check(const struct valve_spec *spec, const struct allowance *allowance,
                           const struct command *command);

/* True if its options arm the type's changeover. Only such a command can carry a trigger. */
static inline bool command_arms(const struct valve_type *type, const struct command *command)
{
    return command->mode == MODE_RUN && (command->options & type->changeover_option) != 0;
}

static inline bool command_is_same(const struct command *a, const struct command *b)
{
    return a->mode == b->mode && a->options == b->options && a->values[0] == b->values[0] &&
           a->values[1] == b->values[1];
}

/* As command_check, for a jog, which moves one valve alone and so never couples a group. */
bool command_check_jog(const struct valve_spec *spec, const struct allowance *allowance,
                       const struct command *command);

/* The highest pressure that a calibration may build up. 0 if the type has no pressure value. */
double command_max_pressure_bar(const struct valve_spec *spec, const struct allowance *allowance);

/* The first value that is beyond the limits, or MAX_VALUES if none is. */
size_t command_find_excess(const struct valve_spec *spec, const struct allowance *allowance,
                           const double *values);

/* Why command_check refuses it, in words: "position 120 is outside -80 to 80". */
void command_explain(const struct valve_spec *spec, const struct allowance *allowance,
                     const struct command *command, char *out, size_t size);

#endif
