/* The section `valves`: the keys that every valve has, and the calls of the families' hooks. */
#include "config/sections.h"

#include "base/text.h"
#include "bridge/sources.h"
#include "config/yaml/words.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_TYPES 64
#define MAX_NODE_ID 127

enum {
    NAME,
    SLOT,
    TYPE,
    BUS,
    ADDRESS,
    VALVE_NUMBER,
    CONTROL,
    COMMAND_TIMEOUT_MS,
    LIMITS,
    MODES,
    INVERT,
    WARNINGS,
    ACCEPT_FALLBACK,
    PARAMETERS,
    NOMINAL_PRESSURE_BAR,
    OPTION_COUNT,
};

/* The lines on which something was first used; 0 while it is free. */
struct taken {
    unsigned names[MAX_SLOT]; /* by the valve's index */
    unsigned slots[MAX_SLOT + 1];
    unsigned addresses[MAX_BUSES][MAX_J1939_ADDRESS + 1];
    unsigned valve_numbers[MAX_BUSES][MAX_AUX_VALVES];
};

/* The state of the section while it is read. */
struct reading {
    struct loader *loader;
    struct taken taken;
    struct option options[MAX_OPTIONS]; /* the common keys, and then those of each family */
    size_t option_count;
    struct {
        const struct family_keys *hooks;
        size_t first_option;
    } families[MAX_TYPES]; /* those that have keys */
    size_t family_count;
    struct setting settings[][MAX_OPTIONS]; /* by the valve's index */
};

#define VALVE(member) FIELD(struct valve_spec, member)

static option_reader read_type;
static option_reader read_warnings;

static const char *const owners[] = {[SOURCE_NONE] = "none",
                                     [SOURCE_MODBUS] = "modbus",
                                     [SOURCE_MQTT] = "mqtt",
                                     [SOURCE_SPARKPLUG] = "sparkplug",
                                     NULL};

static const struct option options[OPTION_COUNT] = {
    [NAME] = {"name", read_name, VALVE(name), .required = "it a name, such as boom"},
    [SLOT] = {"slot", read_number, VALVE(slot), .min = 1, .max = MAX_SLOT,
              .required = "its place in the Modbus registers, from 1 to 500"},
    [TYPE] = {"type", read_type, .required = "the kind of device, such as danfoss-pve-ci"},
    [BUS] = {.key = "bus"},
    [ADDRESS] = {"address", NULL, VALVE(address), .min = 1, .max = MAX_NODE_ID,
                 .required = "its node id, from 1 to 127, or its j1939 address"},
    [VALVE_NUMBER] = {"valve_number", read_number, VALVE(valve_number), .max = MAX_AUX_VALVES - 1},
    [CONTROL] = {"control", read_word, VALVE(control), .words = owners,
                 .required = "its one owner: modbus, mqtt, sparkplug or none"},
    [COMMAND_TIMEOUT_MS] = {"command_timeout_ms", read_number, VALVE(command_timeout_ms), "500",
                            .min = 20, .max = 60000},
    [LIMITS] = {.key = "limits"},
    [MODES] = {.key = "modes"},
    [INVERT] = {"invert", read_flag, VALVE(invert), .fallback = "false"},
    [WARNINGS] = {"warnings", read_warnings, .min = 1, .max = UINT32_MAX},
    [ACCEPT_FALLBACK] = {"accept_fallback", read_flag, VALVE(accept_fallback), .fallback = "false"},
    [PARAMETERS] = {.key = "parameters"},
    [NOMINAL_PRESSURE_BAR] = {"nominal_pressure_bar", read_number, VALVE(nominal_pressure_bar),
                              .min = 1, .max = 450},
};

/* `field` is the valve. */
static bool read_type(const struct yaml_source *source, const struct option *option,
                      const struct node *value, void *field)
{
    const char *names[MAX_TYPES + 1] = {0};
    for (size_t i = 0; i < MAX_TYPES && catalog_type_at(i) != NULL; i++) {
        names[i] = catalog_type_at(i)->name;
    }
    uint32_t index;
    struct option choice = *option;
    choice.words = names;
    choice.size = sizeof index;
    if (!read_word(source, &choice, value, &index)) {
        return false;
    }
    ((struct valve_spec *)field)->type = catalog_type_at(index);
    return true;
}

/* `field` is the valve. */
static bool read_warnings(const struct yaml_source *source, const struct option *option,
                          const struct node *value, void *field)
{
    struct valve_spec *valve = field;
    struct option code = *option;
    code.size = sizeof valve->warnings[0];
    struct child single;
    const struct child *item;
    bool good = option_items(source, option->key, value, MAX_WARNING_CODES, &single, &item);
    for (; item != NULL; item = item->next) {
        good &= read_number(source, &code, item->value, &valve->warnings[valve->warning_count++]);
    }
    return good;
}

static void read_modes(const struct yaml_source *source, const struct node *value,
                       struct valve_spec *valve)
{
    static const enum mode modes[] = {MODE_FLOAT, MODE_HAND};
    const char *const names[] = {mode_name(modes[0]), mode_name(modes[1]), NULL};
    uint32_t index;
    const struct option choice = {"mode", .size = sizeof index, .words = names};
    struct child single;
    const struct child *item;
    option_items(source, options[MODES].key, value, MODE_COUNT, &single, &item);
    for (; item != NULL; item = item->next) {
        if (!read_word(source, &choice, item->value, &index)) {
            continue;
        }
        if (valve->type != NULL && (valve->type->extra_modes & MODE_BIT(modes[index])) == 0) {
            report_mistake(source->report, item->value->line,
                           "%s %s has no mode %s; delete it from modes",
                           text_article(valve->type->name), valve->type->name, names[index]);
        }
        valve->extra_modes |= MODE_BIT(modes[index]);
    }
}

static size_t find_bus(const struct loader *loader, const struct setting *setting)
{
    const struct plant_spec *plant = &loader->config->plant;
    struct report *report = loader->source.report;
    const char *names[MAX_BUSES + 1] = {0};
    for (size_t i = 0; i < plant->bus_count; i++) {
        names[i] = plant->buses[i].name;
    }
    size_t index;
    if (setting->value != NULL && words_find(names, setting->value->text, &index)) {
        return loader->bus_names_lost ? NO_BUS : index;
    }
    if (setting->failed || loader->bus_names_lost) {
        return NO_BUS;
    }
    if (plant->bus_count == 0) {
        report_mistake(report, setting->line,
                       "this valve has no bus to be on; add one under buses");
    } else if (setting->value == NULL && plant->bus_count == 1) {
        return 0;
    } else if (setting->value == NULL) {
        report_mistake(report, setting->line, "a valve lacks \"bus\"; give %s",
                       words_join(names).text);
    } else if (value_text(&loader->source, "bus", setting->value, words_join(names).text)) {
        report_mistake(report, setting->value->line, "bus \"%s\" is unknown; %s",
                       excerpt_of(setting->value->text).text,
                       words_advise(names, setting->value->text).text);
    }
    return NO_BUS;
}

static void claim(struct report *report, unsigned *first_line, unsigned line, const char *key,
                  unsigned number)
{
    if (*first_line == 0) {
        *first_line = line;
        return;
    }
    report_mistake(report, line, "%s %u is already used on line %u; give each valve its own %s",
                   key, number, *first_line, key);
}

const struct valve_spec *config_find_namesake(const struct plant_spec *plant, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (strcasecmp(plant->valves[index].name, plant->valves[i].name) == 0) {
            return &plant->valves[i];
        }
    }
    return NULL;
}

static void check_unique(struct loader *loader, size_t index, const struct setting *settings,
                         struct taken *taken)
{
    struct report *report = loader->source.report;
    const struct valve_spec *valves = loader->config->plant.valves;
    const struct valve_spec *valve = &valves[index];
    taken->names[index] = settings[NAME].line;
    const struct valve_spec *other = config_find_namesake(&loader->config->plant, index);
    if (!settings[NAME].failed && other != NULL) {
        report_mistake(report, settings[NAME].line,
                       "the valve on line %u is already named \"%s\"; give each its own name",
                       taken->names[other - valves], other->name);
    }
    if (!settings[SLOT].failed) {
        claim(report, &taken->slots[valve->slot], settings[SLOT].line, "slot", valve->slot);
    }
    if (!settings[ADDRESS].failed && valve->bus != NO_BUS) {
        claim(report, &taken->addresses[valve->bus][valve->address], settings[ADDRESS].line,
              "address", valve->address);
    }
}

static void check_type(struct loader *loader, struct valve_spec *valve,
                       const struct setting *settings)
{
    const struct valve_type *type = valve->type;
    if (valve->accept_fallback && !type->has_fallback && (!type->is_described || type->is_sensor)) {
        report_mistake(loader->source.report, settings[ACCEPT_FALLBACK].line,
                       "%s %s has no fallback values to accept; delete accept_fallback",
                       text_article(type->name), type->name);
    }
    if (valve->bus == NO_BUS) {
        return;
    }
    enum protocol protocol = loader->config->plant.buses[valve->bus].protocol;
    if ((type->protocols & PROTOCOL_BIT(protocol)) == 0) {
        report_mistake(loader->source.report, settings[TYPE].line,
                       "%s %s does not speak %s; put it on another bus", text_article(type->name),
                       type->name, protocol_name(protocol));
        /* It has no driver on that bus, so the checks that need one are skipped. */
        valve->bus = NO_BUS;
    }
}

static bool is_on(const struct loader *loader, const struct valve_spec *valve,
                  enum protocol protocol)
{
    return valve->bus != NO_BUS && loader->config->plant.buses[valve->bus].protocol == protocol;
}

static void read_address(struct loader *loader, struct valve_spec *valve, struct setting *setting)
{
    struct option option = options[ADDRESS];
    /* If the bus is not known, take the widest range of any protocol. */
    if (valve->bus == NO_BUS || is_on(loader, valve, PROTOCOL_J1939)) {
        option.min = 0;
        option.max = MAX_J1939_ADDRESS;
    } else if (is_on(loader, valve, PROTOCOL_PROFIBUS)) {
        option.max = MAX_DP_ADDRESS;
    }
    setting_read(&loader->source, &option, read_number, setting, &valve->address);
}

static void check_valve_number(struct loader *loader, struct valve_spec *valve,
                               const struct setting *settings, struct taken *taken)
{
    const struct setting *number = &settings[VALVE_NUMBER];
    const struct setting *address = &settings[ADDRESS];
    if (number->value != NULL && !valve->type->has_valve_number) {
        report_mistake(loader->source.report, number->line,
                       "%s %s is known by its address alone; delete valve_number",
                       text_article(valve->type->name), valve->type->name);
    }
    bool speaks_j1939 = (valve->type->protocols & PROTOCOL_BIT(PROTOCOL_J1939)) != 0;
    if (!speaks_j1939 || !is_on(loader, valve, PROTOCOL_J1939) ||
        !j1939_valve_complete(loader, valve, address, number)) {
        return;
    }
    /* Two valves with one address have been reported already. */
    if (taken->addresses[valve->bus][valve->address] == address->line) {
        claim(loader->source.report, &taken->valve_numbers[valve->bus][valve->valve_number],
              number->value != NULL ? number->line : address->line, "valve_number",
              valve->valve_number);
    }
}

static void read_common_keys(struct loader *loader, size_t index, struct setting *settings,
                             struct taken *taken)
{
    const struct yaml_source *source = &loader->source;
    struct valve_spec *valve = &loader->config->plant.valves[index];
    valve->bus = find_bus(loader, &settings[BUS]);
    if (valve->bus != NO_BUS && loader->buses[valve->bus].is_unknown) {
        valve->bus = NO_BUS;
    } else {
        read_address(loader, valve, &settings[ADDRESS]);
    }
    if (valve_check_owner(loader, valve, &settings[CONTROL]) && valve->control != SOURCE_NONE &&
        (loader->sources_on & SOURCE_BIT(valve->control)) == 0) {
        const char *owner = owners[valve->control];
        report_mistake(source->report, settings[CONTROL].line,
                       "control is %s, which is switched off; add the section `%s:`", owner, owner);
    }
    read_modes(source, settings[MODES].value, valve);
    check_unique(loader, index, settings, taken);
}

/* ---- The families' own keys ---- */

static void add_family_keys(struct reading *reading, const struct family_keys *hooks)
{
    size_t first = reading->option_count;
    for (size_t i = 0; i < reading->family_count; i++) {
        if (reading->families[i].hooks->options == hooks->options) {
            first = reading->families[i].first_option;
        }
    }
    assert(first + hooks->option_count <= MAX_OPTIONS);
    if (first == reading->option_count) {
        for (size_t i = 0; i < hooks->option_count; i++) {
            reading->options[reading->option_count++].key = hooks->options[i].key;
        }
    }
    reading->families[reading->family_count].hooks = hooks;
    reading->families[reading->family_count++].first_option = first;
}

static struct valve_keys keys_for(struct reading *reading, size_t family, size_t valve)
{
    struct loader *loader = reading->loader;
    struct setting *settings = reading->settings[valve];
    return (struct valve_keys){
        .source = &loader->source,
        .files = &loader->files,
        .plant = &loader->config->plant,
        .valve = &loader->config->plant.valves[valve],
        .own = &settings[reading->families[family].first_option],
        .control = &settings[CONTROL],
        .limits = &settings[LIMITS],
        .parameters = &settings[PARAMETERS],
    };
}

static bool families_read_type(struct reading *reading, size_t valve)
{
    bool has_values = true;
    for (size_t i = 0; i < reading->family_count; i++) {
        const struct family_keys *hooks = reading->families[i].hooks;
        struct valve_keys keys = keys_for(reading, i, valve);
        has_values &= hooks->read_type == NULL || hooks->read_type(&keys);
    }
    return has_values;
}

static void families_read(struct reading *reading, size_t valve)
{
    for (size_t i = 0; i < reading->family_count; i++) {
        struct valve_keys keys = keys_for(reading, i, valve);
        if (reading->families[i].hooks->read != NULL && keys.valve->bus != NO_BUS) {
            reading->families[i].hooks->read(&keys);
        }
    }
}

static void families_read_plant(struct reading *reading)
{
    struct valve_keys all[MAX_SLOT];
    size_t count = reading->loader->config->plant.valve_count;
    for (size_t i = 0; i < reading->family_count && count > 0; i++) {
        for (size_t valve = 0; valve < count; valve++) {
            all[valve] = keys_for(reading, i, valve);
        }
        if (reading->families[i].hooks->read_plant != NULL) {
            reading->families[i].hooks->read_plant(all);
        }
    }
}

/* ---- The section ---- */

static void read_valve(struct reading *reading, const struct node *node, size_t index)
{
    struct loader *loader = reading->loader;
    struct valve_spec *valve = &loader->config->plant.valves[index];
    struct setting *settings = reading->settings[index];
    const struct section section = {"a valve", reading->options, reading->option_count};
    section_read(&loader->source, &section, node, valve, settings);
    read_common_keys(loader, index, settings, &reading->taken);
    if (valve->type == NULL) {
        valve->bus = NO_BUS;
        return;
    }
    bool has_values = families_read_type(reading, index);
    check_type(loader, valve, settings);
    valve_check_nominal_pressure(loader, valve, &settings[NOMINAL_PRESSURE_BAR]);
    check_valve_number(loader, valve, settings, &reading->taken);
    if (!has_values) {
        valve->bus = NO_BUS;
        return;
    }
    valve_limits_read(&loader->source, settings[LIMITS].value, valve);
    if (is_on(loader, valve, PROTOCOL_PROFIBUS) && !settings[ADDRESS].failed) {
        valve_check_address(loader, valve, settings[ADDRESS].line);
    }
    families_read(reading, index);
    valve_parameters_read(loader, settings[PARAMETERS].value, valve);
    valve_give_warnings(loader, valve, &settings[COMMAND_TIMEOUT_MS], &settings[WARNINGS]);
}

void valves_read(struct loader *loader, const struct node *node)
{
    struct plant_spec *plant = &loader->config->plant;
    const struct child *item;
    if (!option_items(&loader->source, "valves", node, MAX_SLOT, NULL, &item) || item == NULL) {
        return;
    }
    plant->valves = calloc(node->count, sizeof *plant->valves);
    struct reading *reading = calloc(1, sizeof *reading + node->count * sizeof *reading->settings);
    if (plant->valves == NULL || reading == NULL) {
        report_mistake(loader->source.report, node->line, "there is not enough memory");
        free(reading);
        return;
    }
    reading->loader = loader;
    reading->option_count = OPTION_COUNT;
    memcpy(reading->options, options, sizeof options);
    for (size_t i = 0; catalog_family_at(i) != NULL; i++) {
        if (catalog_family_at(i)->keys != NULL) {
            add_family_keys(reading, catalog_family_at(i)->keys);
        }
    }
    for (; item != NULL && !loader->source.report->has_given_up; item = item->next) {
        read_valve(reading, item->value, plant->valve_count++);
    }
    families_read_plant(reading);
    free(reading);
}
