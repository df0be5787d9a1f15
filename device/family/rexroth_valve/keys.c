/* The configuration keys of a Rexroth valve on PROFIBUS: its telegram and its start-up data. */
#include "device/family/rexroth_valve/profibus_telegram.h"
#include "device/family/rexroth_valve/rexroth.h"
#include "device/family_keys.h"
#include "profibus/dp.h"

#include <stdlib.h>

enum {
    DP_TELEGRAM,
    DP_UNVERIFIED,
    DP_CFG_DATA,
    DP_USER_PRM_DATA,
    DP_GSD,
    DP_MODULE,
    DP_KEY_COUNT
};

#define DP(member) FIELD(struct dp_spec, member)

static option_reader read_bytes;

static const struct option options[DP_KEY_COUNT] = {
    [DP_TELEGRAM] = {"telegram", read_number, DP(telegram), .min = FIRST_DP_TELEGRAM,
                     .max = LAST_DP_TELEGRAM},
    [DP_UNVERIFIED] = {"unverified", read_flag, DP(is_unverified)},
    [DP_CFG_DATA] = {"cfg_data", read_bytes, DP(configuration)},
    [DP_USER_PRM_DATA] = {"user_prm_data", read_bytes, DP(user_parameters)},
    [DP_GSD] = {.key = "gsd"},
    [DP_MODULE] = {.key = "module"},
};

static void read_telegram(const struct yaml_source *source, struct setting *setting,
                          const struct valve_spec *valve, struct dp_spec *dp)
{
    unsigned usual = rexroth_usual_telegram(valve->type);
    dp->telegram = (uint8_t)usual;
    setting_read(source, &options[DP_TELEGRAM], read_number, setting, &dp->telegram);
    if (dp->telegram != usual && dp->telegram != usual + 1) {
        report_mistake(source->report, setting->line,
                       "a %s has no telegram %u; use %u, or %u without the parameter channel",
                       valve->type->name, dp->telegram, usual, usual + 1);
        setting->failed = true;
    }
}

/* `field` is a struct dp_data. */
static bool read_bytes(const struct yaml_source *source, const struct option *option,
                       const struct node *value, void *field)
{
    struct dp_data *data = field;
    const struct option byte = {option->key, .size = 1, .max = UINT8_MAX};
    struct child single;
    const struct child *item;
    bool is_good = option_items(source, option->key, value, DP_DATA_SIZE, &single, &item);
    if (is_good && item == NULL) {
        report_mistake(source->report, value->line, "%s is empty; give its bytes, or delete it",
                       option->key);
        return false;
    }
    for (; item != NULL; item = item->next) {
        is_good &= read_number(source, &byte, item->value, &data->bytes[data->size++]);
    }
    return is_good;
}

static void check_configuration(struct report *report, unsigned line, const struct dp_spec *dp)
{
    const struct dp_data *data = &dp->configuration;
    size_t wanted = process_size(dp->telegram);
    size_t outputs;
    size_t inputs;
    if (!dp_measure_configuration(data->bytes, data->size, &outputs, &inputs)) {
        report_mistake(report, line, "the configuration %s ends within an identifier",
                       dp_hex_of(data->bytes, data->size).text);
    } else if (outputs != wanted || inputs != wanted) {
        report_mistake(report, line,
                       "the configuration %s has %zu bytes out and %zu in, but telegram %u has %zu "
                       "each way; change one of them",
                       dp_hex_of(data->bytes, data->size).text, outputs, inputs, dp->telegram,
                       wanted);
    }
}

/* Returns the setting that has given the configuration. */
static struct setting *read_start_up(const struct valve_keys *keys, struct dp_spec *dp)
{
    const struct yaml_source *source = keys->source;
    struct setting *settings = keys->own;
    struct setting *module = &settings[DP_MODULE];
    if (settings[DP_GSD].value == NULL && module->value == NULL) {
        return &settings[DP_CFG_DATA];
    }
    if (settings[DP_GSD].value == NULL) {
        report_mistake(source->report, module->line, "module needs gsd, the file that it is in");
        module->failed = true;
    } else if (settings[DP_CFG_DATA].value != NULL) {
        report_mistake(source->report, settings[DP_CFG_DATA].line,
                       "cfg_data and gsd both give the configuration; delete one");
        module->failed = true;
    } else {
        module->failed = !rexroth_read_gsd(keys, &settings[DP_GSD], module, dp);
    }
    return module;
}

/* An axis has no negative positions on PROFIBUS. Limits that are wrong on any bus have been
 * reported. */
static void check_limits(struct report *report, unsigned line, const struct valve_spec *valve)
{
    const struct quantity *quantity = valve->type->values[0];
    struct range limits = valve->limits[0];
    struct range range = process_range(valve->type, 0);
    if (valve->invert) {
        /* A plain minus would print as -0. */
        range = (struct range){0 - range.max, 0 - range.min};
    }
    bool is_sound = quantity->range.min <= limits.min && limits.min <= limits.max &&
                    limits.max <= quantity->range.max;
    if (is_sound && (limits.max < range.min || limits.min > range.max)) {
        report_mistake(report, line,
                       "on profibus a %s%s takes a %s from %g to %g (%s), so these limits leave it "
                       "none; change them, or invert",
                       valve->type->name, valve->invert ? " with invert" : "", quantity->name,
                       range.min, range.max, quantity->unit);
    }
}

/* With the pressure controller off, nothing would keep the pressure within narrower limits. */
static void offer_options(struct valve_spec *valve)
{
    const struct valve_type *type = valve->type;
    if (type->conditional_options != 0 && valve->limits[1].max >= type->values[1]->range.max) {
        valve->more_options = type->conditional_options;
    }
}

static void refuse_keys(struct report *report, const struct setting *settings,
                        enum protocol protocol)
{
    for (size_t i = 0; i < DP_KEY_COUNT; i++) {
        if (settings[i].value != NULL) {
            report_mistake(report, settings[i].line,
                           "a valve has no %s on %s, only on profibus; delete it", options[i].key,
                           protocol_name(protocol));
        }
    }
}

static void read_keys(const struct valve_keys *keys)
{
    struct report *report = keys->source->report;
    struct valve_spec *valve = keys->valve;
    enum protocol protocol = keys->plant->buses[valve->bus].protocol;
    if (protocol != PROTOCOL_PROFIBUS || catalog_family_of(valve->type)->keys != &rexroth_keys) {
        refuse_keys(report, keys->own, protocol);
        return;
    }
    struct dp_spec *dp = calloc(1, sizeof *dp);
    if (dp == NULL) {
        report_mistake(report, keys->control->line, "there is not enough memory");
        valve->bus = NO_BUS;
        return;
    }
    valve->settings = dp;
    valve->type = rexroth_is(valve->type, REXROTH_IAC_AXIS) ? &rexroth_axis_on_dp : valve->type;
    read_telegram(keys->source, &keys->own[DP_TELEGRAM], valve, dp);
    for (size_t i = DP_UNVERIFIED; i <= DP_USER_PRM_DATA; i++) {
        setting_read_into(keys->source, &options[i], &keys->own[i], dp);
    }
    const struct setting *origin = read_start_up(keys, dp);
    if (dp->configuration.size > 0 && !origin->failed && !keys->own[DP_TELEGRAM].failed) {
        check_configuration(report, origin->line, dp);
    }
    check_limits(report, keys->limits->line, valve);
    offer_options(valve);
}

static const void *settings_for_telegram(unsigned telegram)
{
    static const struct dp_spec settings[] = {
        {.telegram = 3}, {.telegram = 4}, {.telegram = 5}, {.telegram = 6}};
    return &settings[telegram - FIRST_DP_TELEGRAM];
}

const struct family_keys rexroth_keys = {options, DP_KEY_COUNT, .read = read_keys,
                                         .settings_for_telegram = settings_for_telegram};
