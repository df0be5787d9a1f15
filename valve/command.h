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

/* What a valve takes now: its configuration, narrowed by what the device has told of itself. */
struct allowance {
    struct range limits[MAX_VALUES];
    unsigned extra_modes;
};

/* REFUSAL_NONE for a good command, and for a stop whatever its values. NaN is out of limits. */
enum refusal command_check(const struct valve_spec *spec, const struct allowance *allowance,
                           const struct command *command);

/* What command_check has against it, in words: "position 120 is outside -80 to 80". */
void command_explain(const struct valve_spec *spec, const struct allowance *allowance,
                     const struct command *command, char *out, size_t size);

#endif
