#include "base/array.h"
#include "base/text.h"
#include "device/listen/narration.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* For each unit, as values are shown. */
#define VALVE_STEPS 100
#define SENSOR_STEPS 1e6

static bool add_valve(struct narrator *narrator, const struct valve_spec *valve,
                      const struct bus_spec *bus)
{
    if (bus->protocol == PROTOCOL_J1939) {
        narrator->stations[valve->address] = valve;
        narrator->numbered[valve->valve_number] = valve;
        return true;
    }
    narrator->nodes[valve->address] = valve;
    /* Without its part of the configuration, only CiA 301 explains its frames. */
    if (valve->type->generic != GENERIC_NONE && valve->generic == NULL) {
        return true;
    }
    struct portrait *portrait = calloc(1, sizeof *portrait);
    narrator->portraits[valve->address] = portrait;
    return portrait != NULL && portrait_init(portrait, valve, bus);
}

struct narrator *narrator_create(const struct plant_spec *plant, size_t bus)
{
    struct narrator *narrator = calloc(1, sizeof *narrator);
    bool is_ready = narrator != NULL;
    for (size_t i = 0; is_ready && i < plant->valve_count; i++) {
        is_ready = plant->valves[i].bus != bus ||
                   add_valve(narrator, &plant->valves[i], &plant->buses[bus]);
    }
    if (!is_ready) {
        narrator_destroy(narrator);
        return NULL;
    }
    return narrator;
}

void narrator_destroy(struct narrator *narrator)
{
    if (narrator == NULL) {
        return;
    }
    for (size_t id = 0; id <= MAX_NODE_ID; id++) {
        if (narrator->portraits[id] != NULL) {
            portrait_release(narrator->portraits[id]);
            free(narrator->portraits[id]);
        }
    }
    receiver_destroy(narrator->receiver);
    free(narrator);
}

void narrator_tell(struct narrator *narrator, const struct frame *frame, int64_t now_us,
                   struct telling *telling)
{
    *telling = (struct telling){.address = NO_STATION, .kind = "other"};
    if (frame->extended) {
        narrate_j1939(narrator, frame, now_us, telling);
    } else {
        narrate_canopen(narrator, frame, telling);
    }
}

void narrator_learn(struct narrator *narrator, uint8_t address, const struct note *note)
{
    if (address <= MAX_NODE_ID && narrator->portraits[address] != NULL) {
        portrait_learn(narrator->portraits[address], note);
    }
}

/* ---- Words that both protocols use ---- */

void tell(struct telling *telling, const char *format, ...)
{
    size_t length = strlen(telling->text);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(telling->text + length, sizeof telling->text - length, format, arguments);
    va_end(arguments);
}

static void tell_values(struct telling *telling, const struct valve_type *type,
                        const double *values)
{
    bool inverts = telling->valve != NULL && telling->valve->invert;
    telling->has_values = true;
    telling->is_cyclic = true;
    for (size_t i = 0; i < type->value_count; i++) {
        const struct quantity *quantity = type->values[i];
        double steps = type->generic == GENERIC_SENSOR ? SENSOR_STEPS : VALVE_STEPS;
        /* Adding zero turns -0 into 0. */
        double value = round((i == 0 && inverts ? -values[i] : values[i]) * steps) / steps + 0.0;
        telling->values[i] = value;
        if (isnan(value)) {
            tell(telling, ", %s unknown", quantity->name);
        } else {
            tell(telling, ", %s %.10g %s", quantity->name, value, quantity->unit);
        }
    }
}

void tell_command(struct telling *telling, const struct valve_type *type,
                  const struct command *command)
{
    tell(telling, "command: %s", mode_name(command->mode));
    tell_values(telling, type, command->values);
    if (command->options != 0) {
        tell(telling, ", options 0x%02X", command->options);
    }
}

void tell_feedback(struct telling *telling, const struct valve_type *type,
                   const struct feedback *feedback)
{
    const struct {
        bool is_set;
        const char *words;
    } flags[] = {
        {feedback->target_reached, "target reached"},
        {feedback->ramp_running, "ramp running"},
        {feedback->pressure_control, "pressure control"},
        {feedback->local_control, "local control"},
    };
    const char *state = type->generic == GENERIC_SENSOR ? "measuring" : mode_name(feedback->mode);
    tell(telling, "actual: %s", feedback->faulted ? "fault" : state);
    tell_values(telling, type, feedback->actual);
    for (size_t i = 0; i < ARRAY_LENGTH(flags); i++) {
        if (flags[i].is_set) {
            tell(telling, ", %s", flags[i].words);
        }
    }
    tell(telling, ", status 0x%04X", feedback->status_word);
}
