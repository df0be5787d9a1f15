/* What only a PROFIBUS bus and its valves have. */
#include "config/sections.h"

#include "base/clock.h"
#include "base/text.h"
#include "config/yaml/value.h"
#include "device/catalog.h"
#include "profibus/dp.h"
#include "profibus/timing.h"
#include "valve/valve.h"

#define DEFAULT_ADDRESS 1
#define MAX_MASTER_ADDRESS 125

/* One lost telegram, and one that is late, must not let the watchdog run out. */
#define WATCHDOG_CYCLES 3

/* A request, its damaged reply, and the pause that shows its end: 66 bytes of 11 bits. */
#define FAILED_EXCHANGE_BITS ((size_t)66 * 11)

static const char *const keys[DP_KEY_COUNT] = {
    [DP_TELEGRAM] = "telegram", [DP_UNVERIFIED] = "unverified",
    [DP_CFG_DATA] = "cfg_data", [DP_USER_PRM_DATA] = "user_prm_data",
    [DP_GSD] = "gsd",           [DP_MODULE] = "module",
};

/* ---- The bus ---- */

bool profibus_bitrate_check(uint32_t bitrate, char *why, size_t size)
{
    for (size_t i = 0; timing_bitrate_at(i) != 0; i++) {
        if (timing_bitrate_at(i) == bitrate) {
            return true;
        }
    }
    text_format(why, size,
                "profibus on a serial port cannot run at %u bit/s; use 9600, 19200, 45450, 93750, "
                "187500, 500000 or 1500000",
                bitrate);
    return false;
}

static void check_watchdog(struct loader *loader, size_t index, const struct setting *life_factor)
{
    const struct bus_spec *bus = &loader->config->plant.buses[index];
    uint32_t watchdog_ms = bus->guard_ms * bus->life_factor;
    uint32_t least_ms = WATCHDOG_CYCLES * bus->cycle_ms;
    if (watchdog_ms > DP_MAX_WATCHDOG_MS) {
        report_mistake(loader->source.report, life_factor->line,
                       "guard_ms x life_factor is %u ms, and a slave's watchdog has %d ms at most",
                       watchdog_ms, DP_MAX_WATCHDOG_MS);
    } else if (watchdog_ms < least_ms) {
        report_mistake(loader->source.report, loader->buses[index].cycle_line,
                       "the slaves' watchdog of %u ms (guard_ms x life_factor) is too short for "
                       "cycle_ms %u; use a guard_ms of %u or more",
                       watchdog_ms, bus->cycle_ms,
                       (least_ms + bus->life_factor - 1) / bus->life_factor);
    }
}

/* After the wait for a lost reply, a valve has its next turn within the following cycle. */
static void check_slot(struct loader *loader, const struct bus_spec *bus, unsigned line)
{
    int64_t cycle_us = ms_to_us(bus->cycle_ms);
    int64_t wire_us = timing_bits_to_us(bus->bitrate, FAILED_EXCHANGE_BITS);
    int64_t gap_us = 2 * cycle_us + ms_to_us(bus->slot_ms) + wire_us;
    uint32_t watchdog_ms = bus->guard_ms * bus->life_factor;
    int64_t limit_us =
        earlier(ms_to_us(dp_watchdog_ms(watchdog_ms)), valve_feedback_life_us(cycle_us));
    /* A watchdog or a cycle that is too short is a mistake of its own. */
    bool is_sound = watchdog_ms >= WATCHDOG_CYCLES * bus->cycle_ms && wire_us <= cycle_us;
    if (bus->slot_ms >= bus->cycle_ms) {
        report_warning(loader->source.report, line,
                       "slot_ms %u is not less than cycle_ms %u, so a silent valve can delay the "
                       "others' commands and stops by more than a cycle%s",
                       bus->slot_ms, bus->cycle_ms,
                       gap_us > limit_us ? ", and one lost telegram can trip a valve" : "");
    } else if (gap_us > limit_us && is_sound) {
        report_warning(loader->source.report, line,
                       "with slot_ms %u, one lost telegram can leave a valve without its turn for "
                       "%d ms, and it trips after %d ms; lower slot_ms",
                       bus->slot_ms, (int)(gap_us / US_PER_MS) + 1, (int)(limit_us / US_PER_MS));
    }
}

void profibus_bus_complete(struct loader *loader, size_t index,
                           const struct profibus_bus_settings *given)
{
    struct bus_spec *bus = &loader->config->plant.buses[index];
    const struct option address = {"address", .size = sizeof bus->address,
                                   .max = MAX_MASTER_ADDRESS};
    bus->address = DEFAULT_ADDRESS;
    setting_read(&loader->source, &address, read_number, given->address, &bus->address);
    if (!loader->buses[index].timed || given->life_factor->failed || given->slot->failed) {
        return;
    }
    check_watchdog(loader, index, given->life_factor);
    check_slot(loader, bus, given->slot->line);
}

/* ---- A valve ---- */

static void read_telegram(const struct yaml_source *source, struct setting *setting,
                          struct valve_spec *valve)
{
    const struct option option = {keys[DP_TELEGRAM], .size = sizeof valve->dp.telegram,
                                  .min = FIRST_DP_TELEGRAM, .max = LAST_DP_TELEGRAM};
    unsigned usual = valve->type->dp_telegram;
    valve->dp.telegram = (uint8_t)usual;
    setting_read(source, &option, read_number, setting, &valve->dp.telegram);
    if (valve->dp.telegram != usual && valve->dp.telegram != usual + 1) {
        report_mistake(source->report, setting->line,
                       "a %s has no telegram %u; use %u, or %u without the parameter channel",
                       valve->type->name, valve->dp.telegram, usual, usual + 1);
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

static void check_configuration(struct report *report, unsigned line,
                                const struct valve_spec *valve)
{
    const struct dp_data *data = &valve->dp.configuration;
    size_t wanted = catalog_dp_data_size(valve->dp.telegram);
    size_t outputs;
    size_t inputs;
    if (!dp_measure_configuration(data->bytes, data->size, &outputs, &inputs)) {
        report_mistake(report, line, "the configuration %s ends within an identifier",
                       dp_hex_of(data->bytes, data->size).text);
    } else if (outputs != wanted || inputs != wanted) {
        report_mistake(report, line,
                       "the configuration %s has %zu bytes out and %zu in, but telegram %u has %zu "
                       "each way; change one of them",
                       dp_hex_of(data->bytes, data->size).text, outputs, inputs, valve->dp.telegram,
                       wanted);
    }
}

/* Returns the setting that has given the configuration. */
static struct setting *read_start_up(struct loader *loader, struct setting *settings,
                                     struct valve_spec *valve)
{
    const struct yaml_source *source = &loader->source;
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
        module->failed = !gsd_module_read(loader, &settings[DP_GSD], module, valve);
    }
    return module;
}

/* An axis has no negative positions here. Limits that are wrong on any bus have been reported. */
static void check_limits(struct report *report, unsigned line, const struct valve_spec *valve)
{
    const struct quantity *quantity = valve->type->values[0];
    struct range limits = valve->limits[0];
    struct range range = catalog_dp_range(valve->type, 0);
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

/* With the controller off, nothing would keep the pressure within narrower limits. */
static void offer_options(struct valve_spec *valve)
{
    const struct valve_type *type = valve->type;
    if (type->dp_options != 0 && valve->limits[1].max >= type->values[1]->range.max) {
        valve->more_options = type->dp_options;
    }
}

static void refuse_keys(struct report *report, const struct setting *settings,
                        enum protocol protocol)
{
    for (size_t i = 0; i < DP_KEY_COUNT; i++) {
        if (settings[i].value != NULL) {
            report_mistake(report, settings[i].line,
                           "a valve has no %s on %s, only on profibus; delete it", keys[i],
                           protocol_name(protocol));
        }
    }
}

void profibus_valve_read(struct loader *loader, struct valve_spec *valve,
                         const struct setting *address, const struct setting *limits,
                         struct setting *settings)
{
    const struct yaml_source *source = &loader->source;
    const struct bus_spec *bus = &loader->config->plant.buses[valve->bus];
    if (bus->protocol != PROTOCOL_PROFIBUS) {
        refuse_keys(source->report, settings, bus->protocol);
        return;
    }
    if (valve->type->dp_telegram == 0) {
        return;
    }
    if (!address->failed && valve->address == bus->address) {
        report_mistake(source->report, address->line,
                       "address %u is the gateway's own on bus \"%s\"; give the bus another",
                       valve->address, bus->name);
    }
    valve->type = catalog_type_on_dp(valve->type);
    struct dp_spec *dp = &valve->dp;
    const struct option flag = {keys[DP_UNVERIFIED], .size = sizeof dp->is_unverified};
    read_telegram(source, &settings[DP_TELEGRAM], valve);
    setting_read(source, &flag, read_flag, &settings[DP_UNVERIFIED], &dp->is_unverified);
    setting_read(source, &(struct option){.key = keys[DP_CFG_DATA]}, read_bytes,
                 &settings[DP_CFG_DATA], &dp->configuration);
    setting_read(source, &(struct option){.key = keys[DP_USER_PRM_DATA]}, read_bytes,
                 &settings[DP_USER_PRM_DATA], &dp->user_parameters);
    const struct setting *origin = read_start_up(loader, settings, valve);
    if (dp->configuration.size > 0 && !origin->failed && !settings[DP_TELEGRAM].failed) {
        check_configuration(source->report, origin->line, valve);
    }
    check_limits(source->report, limits->line, valve);
    offer_options(valve);
}
