/* Creates a decoder, and writes the texts that CANopen and J1939 share. */
#include "base/array.h"
#include "base/text.h"
#include "device/listen/decoder_internal.h"

#include <math.h>
#include <stdlib.h>

/* Values are rounded to this many steps per unit. */
#define VALVE_STEPS 100
#define SENSOR_STEPS 1e6

static bool add_valve(struct decoder *decoder, const struct valve_spec *valve,
                      const struct bus_spec *bus)
{
    if (bus->protocol == PROTOCOL_J1939) {
        decoder->stations[valve->address] = valve;
        decoder->numbered[valve->valve_number] = valve;
        return true;
    }
    decoder->nodes[valve->address] = valve;
    /* Without its configured settings, its frames can be decoded only as plain CiA 301. */
    if (valve->type->is_described && valve->settings == NULL) {
        return true;
    }
    struct observed_device *observed = calloc(1, sizeof *observed);
    decoder->observed[valve->address] = observed;
    return observed != NULL && observed_device_init(observed, valve, bus);
}

struct decoder *decoder_create(const struct plant_spec *plant, size_t bus)
{
    struct decoder *decoder = calloc(1, sizeof *decoder);
    bool is_ready = decoder != NULL;
    for (size_t i = 0; is_ready && i < plant->valve_count; i++) {
        is_ready = plant->valves[i].bus != bus ||
                   add_valve(decoder, &plant->valves[i], &plant->buses[bus]);
    }
    if (!is_ready) {
        decoder_destroy(decoder);
        return NULL;
    }
    return decoder;
}

void decoder_destroy(struct decoder *decoder)
{
    if (decoder == NULL) {
        return;
    }
    for (size_t id = 0; id <= MAX_NODE_ID; id++) {
        if (decoder->observed[id] != NULL) {
            observed_device_release(decoder->observed[id]);
            free(decoder->observed[id]);
        }
    }
    receiver_destroy(decoder->receiver);
    free(decoder);
}

void decoder_tell(struct decoder *decoder, const struct frame *frame, int64_t now_us,
                  struct decoded *decoded)
{
    *decoded = (struct decoded){.address = NO_STATION, .kind = "other"};
    if (frame->extended) {
        decode_j1939_frame(decoder, frame, now_us, decoded);
    } else {
        decode_canopen_frame(decoder, frame, decoded);
    }
}

void decoder_learn(struct decoder *decoder, uint8_t address, const struct sdo_value *value)
{
    if (address <= MAX_NODE_ID && decoder->observed[address] != NULL) {
        observed_device_learn(decoder->observed[address], value);
    }
}

/* ---- Words that both protocols use ---- */

void append(struct decoded *decoded, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vappend(decoded->text, sizeof decoded->text, format, arguments);
    va_end(arguments);
}

static void describe_values(struct decoded *decoded, const struct valve_type *type,
                            const double *values)
{
    bool inverts = decoded->valve != NULL && decoded->valve->invert;
    decoded->has_values = true;
    decoded->is_cyclic = true;
    for (size_t i = 0; i < type->value_count; i++) {
        const struct quantity *quantity = type->values[i];
        double steps = type->is_sensor ? SENSOR_STEPS : VALVE_STEPS;
        /* Adding zero turns -0 into 0. */
        double value = round((i == 0 && inverts ? -values[i] : values[i]) * steps) / steps + 0.0;
        decoded->values[i] = value;
        if (isnan(value)) {
            append(decoded, ", %s unknown", quantity->name);
        } else {
            append(decoded, ", %s %.10g %s", quantity->name, value, quantity->unit);
        }
    }
}

void describe_command(struct decoded *decoded, const struct valve_type *type,
                      const struct command *command)
{
    append(decoded, "command: %s", mode_name(command->mode));
    describe_values(decoded, type, command->values);
    if (command->options != 0) {
        append(decoded, ", options 0x%02X", command->options);
    }
}

void describe_feedback(struct decoded *decoded, const struct valve_type *type,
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
    const char *state = type->is_sensor ? "measuring" : mode_name(feedback->mode);
    append(decoded, "actual: %s", feedback->faulted ? "fault" : state);
    describe_values(decoded, type, feedback->actual);
    for (size_t i = 0; i < ARRAY_LENGTH(flags); i++) {
        if (flags[i].is_set) {
            append(decoded, ", %s", flags[i].words);
        }
    }
    append(decoded, ", status 0x%04X", feedback->status_word);
}
