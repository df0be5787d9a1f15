#include "valve/command.h"

#include "base/text.h"

static bool is_within(double value, struct range range)
{
    return value >= range.min && value <= range.max;
}

enum refusal command_check(const struct valve_spec *spec, const struct allowance *allowance,
                           const struct command *command)
{
    if (command->mode >= MODE_COUNT) {
        return REFUSAL_UNKNOWN_MODE;
    }
    if (mode_is_stop(command->mode)) {
        return REFUSAL_NONE;
    }
    if (command->mode != MODE_RUN) {
        bool allowed = (allowance->extra_modes & MODE_BIT(command->mode)) != 0;
        return allowed ? REFUSAL_NONE : REFUSAL_MODE_NOT_ALLOWED;
    }
    for (size_t i = 0; i < spec->type->value_count; i++) {
        if (!is_within(command->values[i], allowance->limits[i])) {
            return i == 0 ? REFUSAL_VALUE_1 : REFUSAL_VALUE_2;
        }
    }
    return (command->options & ~spec->type->options) != 0 ? REFUSAL_OPTIONS : REFUSAL_NONE;
}

static void explain_mode(const struct valve_spec *spec, enum mode mode, char *out, size_t size)
{
    const char *name = mode_name(mode);
    if ((spec->type->extra_modes & MODE_BIT(mode)) == 0) {
        text_format(out, size, "a %s has no mode %s", spec->type->name, name);
    } else if ((spec->extra_modes & MODE_BIT(mode)) == 0) {
        text_format(out, size, "mode %s is not listed in this valve's modes", name);
    } else {
        text_format(out, size, "mode %s is not possible as the device is set up", name);
    }
}

void command_explain(const struct valve_spec *spec, const struct allowance *allowance,
                     const struct command *command, char *out, size_t size)
{
    enum refusal refusal = command_check(spec, allowance, command);
    size_t value = refusal == REFUSAL_VALUE_2 ? 1 : 0;
    switch (refusal) {
    case REFUSAL_UNKNOWN_MODE:
        text_format(out, size, "mode %u is unknown; use 0 to 4", (unsigned)command->mode);
        break;
    case REFUSAL_MODE_NOT_ALLOWED:
        explain_mode(spec, command->mode, out, size);
        break;
    case REFUSAL_VALUE_1:
    case REFUSAL_VALUE_2:
        text_format(out, size, "%s %.10g is outside %.10g to %.10g",
                    spec->type->values[value]->name, command->values[value],
                    allowance->limits[value].min, allowance->limits[value].max);
        break;
    case REFUSAL_OPTIONS:
        text_format(out, size, "options 0x%02X has bits that a %s does not have; it takes 0x%02X",
                    command->options, spec->type->name, spec->type->options);
        break;
    default:
        text_copy(out, size, "");
        break;
    }
}
