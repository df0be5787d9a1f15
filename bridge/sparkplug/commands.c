/* Merges a DCMD into the valve's held command, and submits the result. */
#include "bridge/sparkplug/commands.h"

#include "base/clock.h"
#include "bridge/sources.h"
#include "bridge/sparkplug/decode.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct sparkplug_commands {
    struct image *image;
    struct request keep_alives[MAX_SLOT];
    pthread_mutex_t lock;
    struct held_command valves[];
};

struct sparkplug_commands *sparkplug_commands_create(struct image *image)
{
    size_t count = image_plant(image)->valve_count;
    struct sparkplug_commands *commands =
        calloc(1, sizeof *commands + count * sizeof(struct held_command));
    if (commands == NULL) {
        return NULL;
    }
    commands->image = image;
    pthread_mutex_init(&commands->lock, NULL);
    for (size_t i = 0; i < count; i++) {
        commands->valves[i].command = (struct command){.values = {NAN, NAN}};
    }
    return commands;
}

void sparkplug_commands_destroy(struct sparkplug_commands *commands)
{
    if (commands != NULL) {
        pthread_mutex_destroy(&commands->lock);
        free(commands);
    }
}

void sparkplug_commands_read(struct sparkplug_commands *commands, size_t valve,
                             struct held_command *held)
{
    pthread_mutex_lock(&commands->lock);
    *held = commands->valves[valve];
    pthread_mutex_unlock(&commands->lock);
}

static void require_values(const struct valve_type *type, struct set *set)
{
    for (size_t i = 0; set->command.mode == MODE_RUN && i < type->value_count; i++) {
        if (isnan(set->command.values[i])) {
            set_refuse(set, i == 0 ? REFUSAL_VALUE_1 : REFUSAL_VALUE_2,
                       "mode run needs set/%s, which has not been written yet",
                       type->values[i]->name);
        }
    }
}

/* A DCMD has no answer. So a host that sends `run` next believes that its value was accepted. */
static void forbid_outdated(const struct valve_type *type, unsigned outdated, struct set *set)
{
    bool asks_to_run = set->has_mode && set->command.mode == MODE_RUN;
    for (size_t i = 0; asks_to_run && i < type->value_count; i++) {
        if ((outdated & (1U << i)) != 0) {
            set_refuse(
                set, i == 0 ? REFUSAL_VALUE_1 : REFUSAL_VALUE_2,
                "mode run needs set/%s to be written again, since its last write was refused",
                type->values[i]->name);
        }
    }
}

static void note_outcome(const struct set *set, unsigned named, struct held_command *held)
{
    if (set->refusal == REFUSAL_NONE) {
        held->command = set->command;
        held->has_mode |= set->has_mode;
        held->outdated &= ~named;
        held->error[0] = '\0';
    } else {
        held->outdated |= named;
        held->refusals++;
        memcpy(held->error, set->error, sizeof held->error);
    }
    if (set_is_stop(set)) {
        held->command.mode = set->command.mode;
        held->has_mode = true;
    }
    held->revision++;
}

void sparkplug_commands_take(struct sparkplug_commands *commands, const struct set_message *message,
                             bool is_born)
{
    const struct plant_spec *plant = image_plant(commands->image);
    size_t valve;
    if (set_message_is_ignored(message) || !plant_spec_find_valve(plant, message->valve, &valve)) {
        return;
    }
    struct held_command held;
    sparkplug_commands_read(commands, valve, &held);
    struct set set = {.command = held.command};
    const struct valve_type *type = plant->valves[valve].type;
    unsigned named = decode_device_command(type, message->payload, message->size, &set);
    if (!is_born && !set_is_stop(&set)) {
        set_refuse(&set, REFUSAL_TOO_OLD, "the command came before the gateway's birth");
    }
    require_values(type, &set);
    forbid_outdated(type, held.outdated & ~named, &set);
    set_carry_out(commands->image, SOURCE_SPARKPLUG, valve, message, &set);
    /* No host expects the values of an old retained command to apply, so they block no `run`. */
    note_outcome(&set, message->retained == RETAINED_LEFT_OVER ? 0 : named, &held);

    pthread_mutex_lock(&commands->lock);
    commands->valves[valve] = held;
    pthread_mutex_unlock(&commands->lock);
}

void sparkplug_commands_keep_alive(struct sparkplug_commands *commands, int64_t at_us,
                                   int64_t held_up_us)
{
    const struct plant_spec *plant = image_plant(commands->image);
    size_t count = 0;
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *spec = &plant->valves[i];
        if (spec->control == SOURCE_SPARKPLUG && held_up_us <= ms_to_us(spec->command_timeout_ms)) {
            commands->keep_alives[count++] =
                (struct request){REQUEST_KEEP_ALIVE, SOURCE_SPARKPLUG, i, .at_us = at_us};
        }
    }
    /* If this fails, the rules trip every running valve. */
    if (count > 0) {
        image_submit(commands->image, commands->keep_alives, count);
    }
}
