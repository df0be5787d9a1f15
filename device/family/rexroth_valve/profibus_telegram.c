/*
 * Encodes and decodes the telegrams. Unlike on CANopen, words have their high byte first, and
 * pressure comes before flow.
 */
#include "device/family/rexroth_valve/profibus_telegram.h"

#include "base/bytes.h"
#include "device/family/rexroth_valve/profibus.h"
#include "device/family/rexroth_valve/rexroth.h"
#include "device/family/rexroth_valve/settings.h"

#define WORD_BYTES ((size_t)2)
#define CONTROL_PRESSURE 0x0100U

bool process_has_channel(unsigned telegram)
{
    return telegram == 3 || telegram == 5;
}

static size_t words_offset(unsigned telegram)
{
    return process_has_channel(telegram) ? PARAMETER_CHANNEL_BYTES : 0;
}

size_t process_size(unsigned telegram)
{
    return words_offset(telegram) + WORD_BYTES * (telegram <= 4 ? 2 : 3);
}

unsigned process_telegram_of_size(size_t size)
{
    for (unsigned telegram = FIRST_DP_TELEGRAM; telegram <= LAST_DP_TELEGRAM; telegram++) {
        if (process_size(telegram) == size) {
            return telegram;
        }
    }
    return 0;
}

struct range process_range(const struct valve_type *type, size_t value)
{
    struct range range = type->values[value]->range;
    if (rexroth_is(type, REXROTH_IAC_AXIS)) {
        range.min = 0;
    }
    return range;
}

void process_encode(const struct valve_spec *spec, const struct command *command, bool reset,
                    uint8_t *outputs)
{
    uint8_t *words = outputs + words_offset(dp_spec_of(spec)->telegram);
    uint8_t *last = outputs + process_size(dp_spec_of(spec)->telegram) - WORD_BYTES;
    bool has_pressure = spec->type->value_count > 1;
    unsigned control = reset ? REXROTH_CONTROL_RESET : 0;
    if (command->mode == MODE_RUN) {
        bool controls_pressure = has_pressure && (command->options & OPTION_NO_PRESSURE) == 0;
        control = REXROTH_CONTROL_ENABLE | (controls_pressure ? CONTROL_PRESSURE : 0);
    }
    put_be(words, WORD_BYTES, control);
    put_be(words + WORD_BYTES, WORD_BYTES,
           (uint16_t)scale_to_counts(rexroth_scale(spec->type, 1), command->values[1]));
    /* In the short telegrams, this is the second word. */
    put_be(last, WORD_BYTES,
           (uint16_t)scale_to_counts(rexroth_scale(spec->type, 0), command->values[0]));
}

struct feedback process_decode(const struct valve_spec *spec, const uint8_t *inputs)
{
    const uint8_t *words = inputs + words_offset(dp_spec_of(spec)->telegram);
    const uint8_t *last = inputs + process_size(dp_spec_of(spec)->telegram) - WORD_BYTES;
    struct feedback feedback = {.status_word = (uint16_t)get_be(words, WORD_BYTES)};
    rexroth_read_status(&feedback);
    feedback.actual[0] =
        scale_to_units(rexroth_scale(spec->type, 0), (int16_t)get_be(last, WORD_BYTES));
    if (valve_type_actual_count(spec->type) > 1) {
        /* An axis has its spool position there, in the same scale as its position. */
        struct scale scale = rexroth_scale(spec->type, spec->type->read_only_count > 0 ? 0 : 1);
        feedback.actual[1] = scale_to_units(scale, (int16_t)get_be(words + WORD_BYTES, WORD_BYTES));
    }
    return feedback;
}
