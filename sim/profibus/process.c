/* Standard telegrams 3 to 6. Words have their high byte first, and pressure comes before flow. */
#include "sim/devices/types.h"
#include "sim/profibus/slave.h"

#include <math.h>
#include <string.h>

#define CONTROL_OBJECT 0x6040
#define CONTROL_KNOWN_BITS 0x010FU
#define CONTROL_PRESSURE 0x0100U
#define FULL_SCALE 16384
#define MAX_PRESSURE_STEPS 4000

/* Words in both directions, consistent as a whole. The low half is their number less one. */
#define CONFIGURATION_WORDS 0xF0

/* How far the axis controller opens the spool, for each per cent that the axis is off. */
#define AXIS_GAIN 10

static bool has_channel(const struct sim_slave *slave)
{
    return slave->telegram == 3 || slave->telegram == 5;
}

static size_t word_count(const struct sim_slave *slave)
{
    return slave->telegram <= 4 ? 2 : 3;
}

static size_t words_offset(const struct sim_slave *slave)
{
    return has_channel(slave) ? SIM_CHANNEL_BYTES : 0;
}

size_t sim_process_size(const struct sim_slave *slave)
{
    return words_offset(slave) + 2 * word_count(slave);
}

/* The vendor's GSD file is not at hand, so these bytes are the simulator's own. */
size_t sim_process_configuration(const struct sim_slave *slave, uint8_t *out)
{
    size_t size = 0;
    if (has_channel(slave)) {
        out[size++] = CONFIGURATION_WORDS + SIM_CHANNEL_BYTES / 2 - 1;
    }
    out[size++] = (uint8_t)(CONFIGURATION_WORDS + word_count(slave) - 1);
    return size;
}

static void put_word(uint8_t *words, size_t place, int64_t value)
{
    words[2 * place] = (uint8_t)((uint16_t)value >> 8);
    words[2 * place + 1] = (uint8_t)value;
}

static int16_t word_at(const uint8_t *words, size_t place)
{
    return (int16_t)(words[2 * place] << 8 | words[2 * place + 1]);
}

static int64_t spool_of_axis(const struct sim_device *device)
{
    const struct sim_motion *axis = &device->motions[0];
    double percent = fmax(-100, fmin(AXIS_GAIN * (axis->ramped - axis->actual), 100));
    return device->decision.source == SIM_SOURCE_NONE ? 0 : lround(percent * FULL_SCALE / 100);
}

void sim_process_read_inputs(struct sim_device *device, uint8_t *out)
{
    const struct sim_slave *slave = device->slave;
    memcpy(out, slave->session.channel_reply, words_offset(slave));
    uint8_t *words = out + words_offset(slave);
    put_word(words, 0, device->family->publish(device));
    if (word_count(slave) == 3) {
        bool is_axis = device->type->variant == SIM_REXROTH_AXIS;
        put_word(words, 1, is_axis ? spool_of_axis(device) : sim_get(device, 0x6381, 1));
    }
    put_word(words, word_count(slave) - 1, sim_get(device, 0x6301, 1));
}

static void follow(struct sim_device *device, uint16_t control, int16_t value, int16_t pressure)
{
    const struct sim_object *word =
        sim_dictionary_find(&device->node->dictionary, CONTROL_OBJECT, 0);
    sim_set(device, 0x6300, 1, value);
    sim_set(device, 0x6380, 1, (control & CONTROL_PRESSURE) != 0 ? pressure : 0);
    sim_set(device, CONTROL_OBJECT, 0, control);
    device->family->canopen->written(device, word->row);
}

void sim_process_take_outputs(struct sim_device *device, const uint8_t *outputs)
{
    const struct sim_slave *slave = device->slave;
    const uint8_t *words = outputs + words_offset(slave);
    int variant = device->type->variant;
    bool has_pressure = variant == SIM_REXROTH_PQ || variant == SIM_REXROTH_FLOW;
    uint16_t control = (uint16_t)word_at(words, 0);
    int16_t value = word_at(words, word_count(slave) - 1);
    int16_t pressure = (int16_t)(word_count(slave) == 3 ? word_at(words, 1) : 0);

    int lowest = variant == SIM_REXROTH_AXIS ? 0 : -FULL_SCALE;
    if ((control & ~CONTROL_KNOWN_BITS) != 0 || value < lowest || value > FULL_SCALE ||
        pressure < 0 || pressure > (has_pressure ? MAX_PRESSURE_STEPS : 0)) {
        sim_violation(device, SIM_RULE_COMMAND_CONTENT,
                      "outputs out of range: control word 0x%04X, value %d, pressure %d", control,
                      value, pressure);
    }
    follow(device, control, value, pressure);
    if (has_channel(slave)) {
        sim_parameters_serve_channel(device, outputs);
    }
}

void sim_process_clear_outputs(struct sim_device *device)
{
    struct sim_dp_session *session = &device->slave->session;
    memset(session->channel_request, 0, SIM_CHANNEL_BYTES);
    memset(session->channel_reply, 0, SIM_CHANNEL_BYTES);
    follow(device, 0, 0, 0);
}
