/* The standard telegrams 3 to 6 of the Rexroth valves, after RE 29015-02-Z. */
#ifndef DEVICE_FAMILY_REXROTH_VALVE_PROFIBUS_TELEGRAM_H
#define DEVICE_FAMILY_REXROTH_VALVE_PROFIBUS_TELEGRAM_H

#include "valve/valve.h"

/* The telegram's bytes in each direction. */
size_t process_size(unsigned telegram);

/* The telegram that has this size, or 0. */
unsigned process_telegram_of_size(size_t size);

/* The parameter channel comes first, if there is one. */
bool process_has_channel(unsigned telegram);

/* The range that the type takes on PROFIBUS. */
struct range process_range(const struct valve_type *type, size_t value);

/* Both take the whole telegram, and leave its parameter channel alone. */
void process_encode(const struct valve_spec *spec, const struct command *command, bool reset,
                    uint8_t *outputs);
struct feedback process_decode(const struct valve_spec *spec, const uint8_t *inputs);

#endif
