/* Checks a command against the limits, modes and options of a valve, and explains a refusal. */
#include "valve/command.h"

#include "base/text.h"

#include <math.h>

enum option_flaw {
    FLAW_NONE,
    FLAW_UNKNOWN_BITS,
    FLAW_NOT_OFFERED,
    FLAW_NO_GROUP,
    FLAW_NEEDS_GROUP,
    FLAW_SET_IGNORED,
    FLAW_STORED_VALUES,
};

static bool is_within(double value, struct range range)
{
    return value >= range.min && value <= range.max;
}

size_t command_find_excess(const struct valve_spec *spec, const struct allowance *allowance,
                           const double *values)
{
    for (size_t i = 0; i < spec->type->value_count; i++) {
        if (!is_within(values[i], allowance->limits[i])) {
            return i;
        }
    }
    return MAX_VALUES;
}

/* MAX_VALUES if none of the values of its commands is a pressure. */
static size_t find_pressure(const struct valve_type *type)
{
    for (size_t i = 0; i < type->value_count; i++) {
        if (type->values[i]->is_pressure) {
            return i;
        }
    }
    return MAX_VALUES;
}

/* The options choose a parameter set, whose transducer may have a smaller range than the limits. */
static struct allowance narrow_to_set(const struct valve_spec *spec,
                                      const struct allowance *allowance, unsigned options)
{
    struct allowance narrowed = *allowance;
    unsigned mask = allowance->terms.set_options;
    size_t set = mask != 0 ? (options & mask) / (mask & -mask) : 0;
    double most_bar = allowance->terms.set_pressures_bar[set];
    size_t pressure = find_pressure(spec->type);
    if (most_bar != 0 && pressure != MAX_VALUES && most_bar < narrowed.limits[pressure].max) {
        narrowed.limits[pressure].max = most_bar;
        narrowed.terms.reasons[pressure] = REASON_TRANSDUCER;
        narrowed.bars_changeover |=
            command_find_excess(spec, &narrowed, narrowed.changeover) != MAX_VALUES;
    }
    return narrowed;
}

static enum option_flaw flaw_of(const struct valve_spec *spec, const struct allowance *allowance,
                                const struct command *command)
{
    bool couples = (command->options & spec->type->group_option) != 0;
    unsigned strange = command->options & ~valve_spec_options(spec);
    if (strange != 0) {
        return strange == spec->type->conditional_options ? FLAW_NOT_OFFERED : FLAW_UNKNOWN_BITS;
    }
    if (couples && spec->coupling.master == NULL) {
        return FLAW_NO_GROUP;
    }
    if (!couples && spec->lacks_feedback) {
        return FLAW_NEEDS_GROUP;
    }
    if ((command->options & allowance->terms.set_options) != 0 &&
        allowance->terms.bars_sets != NULL) {
        return FLAW_SET_IGNORED;
    }
    bool is_barred = command_arms(spec->type, command) && allowance->bars_changeover;
    return is_barred ? FLAW_STORED_VALUES : FLAW_NONE;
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
    struct allowance narrowed = narrow_to_set(spec, allowance, command->options);
    size_t excess = command_find_excess(spec, &narrowed, command->values);
    if (excess != MAX_VALUES) {
        return excess == 0 ? REFUSAL_VALUE_1 : REFUSAL_VALUE_2;
    }
    return flaw_of(spec, &narrowed, command) != FLAW_NONE ? REFUSAL_OPTIONS : REFUSAL_NONE;
}

bool command_check_jog(const struct valve_spec *spec, const struct allowance *allowance,
                       const struct command *command)
{
    return command_check(spec, allowance, command) == REFUSAL_NONE &&
           (command->options & spec->type->group_option) == 0;
}

double command_max_pressure_bar(const struct valve_spec *spec, const struct allowance *allowance)
{
    size_t pressure = find_pressure(spec->type);
    return pressure != MAX_VALUES ? allowance->limits[pressure].max : 0;
}

static void explain_mode(const struct valve_spec *spec, enum mode mode, char *out, size_t size)
{
    const char *name = mode_name(mode);
    if ((spec->type->extra_modes & MODE_BIT(mode)) == 0) {
        text_format(out, size, "%s %s has no mode %s", text_article(spec->type->name),
                    spec->type->name, name);
    } else if ((spec->extra_modes & MODE_BIT(mode)) == 0) {
        text_format(out, size, "mode %s is not listed in this valve's modes", name);
    } else {
        text_format(out, size, "mode %s is not possible as the device is set up", name);
    }
}

static void explain_stored_values(const struct valve_spec *spec, const struct allowance *allowance,
                                  char *out, size_t size)
{
    size_t value = command_find_excess(spec, allowance, allowance->changeover);
    if (value == MAX_VALUES || isnan(allowance->changeover[value])) {
        text_copy(out, size, "a changeover is not possible as the device is set up");
        return;
    }
    text_format(out, size, "a changeover would set %s %.10g, which is outside %.10g to %.10g",
                spec->type->values[value]->name, allowance->changeover[value],
                allowance->limits[value].min, allowance->limits[value].max);
}

static void explain_options(const struct valve_spec *spec, const struct allowance *allowance,
                            const struct command *command, char *out, size_t size)
{
    const struct valve_type *type = spec->type;
    switch (flaw_of(spec, allowance, command)) {
    case FLAW_NOT_OFFERED:
        text_format(out, size, "option 0x%02X is for %s", type->conditional_options,
                    type->options_condition);
        break;
    case FLAW_NO_GROUP:
        text_format(out, size, "option 0x%02X is for a master/slave group, and it is in none",
                    type->group_option);
        break;
    case FLAW_NEEDS_GROUP:
        text_format(out, size, "without actual values it runs only as a slave; set option 0x%02X",
                    type->group_option);
        break;
    case FLAW_SET_IGNORED:
        text_format(out, size, "options 0x%02X choose a parameter set, which it would ignore: %s",
                    command->options, allowance->terms.bars_sets);
        break;
    case FLAW_STORED_VALUES:
        explain_stored_values(spec, allowance, out, size);
        break;
    default:
        text_format(out, size, "options 0x%02X has bits that %s %s does not have; it takes 0x%02X",
                    command->options, text_article(type->name), type->name,
                    valve_spec_options(spec));
        break;
    }
}

/* The device's reason is given only where its range, and not the configuration, is the limit. */
static void explain_value(const struct valve_spec *spec, const struct allowance *allowance,
                          size_t value, double number, char *out, size_t size)
{
    struct range limits = allowance->limits[value];
    const char *reason = allowance->terms.reasons[value];
    bool is_narrowed = number > limits.max ? limits.max < spec->limits[value].max
                                           : limits.min > spec->limits[value].min;
    bool has_reason = is_narrowed && reason != NULL;
    text_format(out, size, "%s %.10g is outside %.10g to %.10g%s%s",
                spec->type->values[value]->name, number, limits.min, limits.max,
                has_reason ? ", " : "", has_reason ? reason : "");
}

void command_explain(const struct valve_spec *spec, const struct allowance *allowance,
                     const struct command *command, char *out, size_t size)
{
    enum refusal refusal = command_check(spec, allowance, command);
    struct allowance narrowed = narrow_to_set(spec, allowance, command->options);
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
        explain_value(spec, &narrowed, value, command->values[value], out, size);
        break;
    case REFUSAL_OPTIONS:
        explain_options(spec, &narrowed, command, out, size);
        break;
    default:
        text_copy(out, size, "");
        break;
    }
}
