/*
 * Passes DCMDs to the safety rules. A host writes one metric at a time, so each valve's command is
 * held from one DCMD to the next, like a Modbus command block.
 */
#ifndef BRIDGE_SPARKPLUG_COMMANDS_H
#define BRIDGE_SPARKPLUG_COMMANDS_H

#include "bridge/mqtt/commands.h"
#include "bridge/mqtt/set_payload.h"

struct held_command {
    uint32_t revision;
    bool has_mode;
    struct command command; /* as accepted; a value is NaN until then */
    unsigned outdated;      /* a bit for each value whose last write was refused */
    uint32_t refusals;
    char error[SET_ERROR_SIZE]; /* of the last DCMD; empty if that was accepted */
};

struct sparkplug_commands;

/* Returns NULL when out of memory. */
struct sparkplug_commands *sparkplug_commands_create(struct image *image);
void sparkplug_commands_destroy(struct sparkplug_commands *commands);

/* Call this from one thread at a time. They only queue. Unless `is_born`, only a stop is taken. */
void sparkplug_commands_take(struct sparkplug_commands *commands, const struct set_message *message,
                             bool is_born);
void sparkplug_commands_keep_alive(struct sparkplug_commands *commands, int64_t at_us,
                                   int64_t held_up_us);

/* Call this from any thread. */
void sparkplug_commands_read(struct sparkplug_commands *commands, size_t valve,
                             struct held_command *held);

#endif
