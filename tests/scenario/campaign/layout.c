/* Makes up a plant: its configuration, and devices that differ as real ones may. */
#include "base/log.h"
#include "tests/scenario/campaign/world.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define YAML_SIZE 8192
#define MAX_VALVES_ON_BUS 3

#define EDS(name) ", eds: '" TEST_FILES "/" name ".eds'"

struct model {
    const char *type;
    const char *limits; /* NULL if it can have no owner */
    const char *modes;
    const char *more;
};

static const struct model canopen_models[] = {
    {"rexroth-ifb", "position: [-80, 70]", "", ""},
    {"rexroth-iac-pq", "position: [-80, 70], pressure: [0, 250]", "", ""},
    {"rexroth-iac-flow", "flow: [-80, 70], pressure: [10, 250]", "", ""},
    {"rexroth-iac-axis", "position: [5, 70]", "", ""},
    {"rexroth-sydfec", "swivel: [-80, 70], pressure: [0, 250]", "", ""},
    {"rexroth-sydfec", "swivel: [0, 100], pressure: [0, 300]", "", ""},
    {"danfoss-pve-ci", "position: [-80, 70]", "", ""},
    {"danfoss-pve-ci", "position: [-80, 70]", "float, hand", ""},
    {"cia408", "position: [-80, 70]", "", EDS("valve")},
    {"cia408", "position: [-80, 70]", "", EDS("valve-float")},
    {"cia408", "position: [-80, 70]", "", EDS("valve-split")},
    {"canopen-sensor", NULL, "", EDS("sensor") ", values: [{name: p, object: '0x9130:01'}]"},
};

static const struct model j1939_models[] = {
    {"danfoss-pve-ci", "position: [-80, 70]", "", ""},
    {"danfoss-pve-ci", "position: [-80, 70]", "float, hand", ""},
    {"isobus-valve", "position: [-80, 70]", "", ""},
    {"isobus-valve", "position: [-80, 70]", "float", ", warnings: [0x100666]"},
};

static const struct model profibus_models[] = {
    {"rexroth-ifb", "position: [-80, 70]", "", ""},
    {"rexroth-ifb", "position: [-80, 70]", "", ", telegram: 4"},
    {"rexroth-iac-pq", "position: [-80, 70], pressure: [0, 250]", "", ""},
    {"rexroth-iac-pq", "position: [-80, 70], pressure: [0, 250]", "", ", telegram: 6"},
    {"rexroth-iac-flow", "flow: [-80, 70], pressure: [10, 250]", "", ""},
    {"rexroth-iac-axis", "position: [5, 70]", "", ""},
};

static const struct kind_of_bus {
    const char *keys;
    unsigned cycles_ms[4];
    unsigned first_address;
    const struct model *models;
    size_t model_count;
} kinds[] = {
    {"protocol: canopen, bitrate: 500000, link: 'socketcan:can",
     {5, 10, 20, 50},
     1,
     canopen_models,
     ARRAY_LENGTH(canopen_models)},
    {"protocol: canopen, bitrate: 250000, link: 'socketcan:can",
     {10, 20, 25, 50},
     16,
     canopen_models,
     ARRAY_LENGTH(canopen_models)},
    {"protocol: j1939, bitrate: 250000, link: 'socketcan:can",
     {20, 50, 100, 200},
     0x82,
     j1939_models,
     ARRAY_LENGTH(j1939_models)},
    {"protocol: profibus, bitrate: 500000, link: 'serial:/dev/ttyS",
     {10, 20, 25, 30},
     2,
     profibus_models,
     ARRAY_LENGTH(profibus_models)},
};

__attribute__((format(printf, 2, 3))) static void add(char *yaml, const char *format, ...)
{
    size_t length = strlen(yaml);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(yaml + length, YAML_SIZE - length, format, arguments);
    va_end(arguments);
}

static void add_bus(struct dice *dice, char *yaml, const struct kind_of_bus *kind, unsigned bus)
{
    static const unsigned guards_ms[] = {50, 100, 100, 200};
    add(yaml, "- {name: bus%u, %s%u'", bus, kind->keys, bus);
    add(yaml, ", cycle_ms: %u", DICE_PICK(dice, kind->cycles_ms));
    add(yaml, ", guard_ms: %u", DICE_PICK(dice, guards_ms));
    add(yaml, ", life_factor: %u", 2 + dice_below(dice, 3));
    /* It would otherwise come from the machine. */
    add(yaml, "%s}\n", kind->models == j1939_models ? ", identity_number: 77" : "");
}

static void add_valve(struct dice *dice, char *yaml, const struct kind_of_bus *kind, unsigned bus,
                      unsigned slot)
{
    static const unsigned timeouts_ms[] = {20, 100, 250, 500, 500, 1000};
    const struct model *model = &kind->models[dice_below(dice, kind->model_count)];
    add(yaml, "- {name: v%u, slot: %u, bus: bus%u, type: %s, address: %u%s", slot, slot, bus,
        model->type, kind->first_address + slot, model->more);
    if (model->limits == NULL || dice_chance(dice, 12)) {
        add(yaml, ", control: none}\n");
        return;
    }
    add(yaml, ", control: %s", dice_chance(dice, 70) ? "modbus" : "mqtt");
    add(yaml, ", command_timeout_ms: %u", DICE_PICK(dice, timeouts_ms));
    bool may_invert = strcmp(model->type, "rexroth-iac-axis") != 0;
    add(yaml, ", invert: %s", may_invert && dice_chance(dice, 25) ? "true" : "false");
    add(yaml, ", limits: {%s}, modes: [%s]}\n", model->limits, model->modes);
}

static void trace_log(enum log_level level, const char *line)
{
    TRACE("log: %s%s", log_prefix(level), line);
}

static struct sim_device *add_device(struct bus *bus, const struct valve_spec *valve)
{
    const char *type = valve->type->name;
    if (bus->spec->protocol == PROTOCOL_J1939) {
        return sim_network_add_j1939(bus->network, type, valve->address, valve->valve_number);
    }
    if (bus->spec->protocol == PROTOCOL_PROFIBUS) {
        return sim_network_add_profibus(bus->network, type, valve->address, valve->dp.telegram);
    }
    if (valve->generic != NULL) {
        return sim_network_add_described(bus->network, valve);
    }
    return sim_network_add(bus->network, type, valve->address);
}

static void vary_device(struct dice *dice, struct sim_device *device, const char *type)
{
    sim_device_option(device, SIM_CLEARS_ITSELF, dice_chance(dice, 40));
    sim_device_option(device, SIM_RESET_ENDS_HOLD, dice_chance(dice, 50));
    sim_device_option(device, SIM_SHORT_EMCY, dice_chance(dice, 50));
    sim_device_option(device, SIM_OTHER_TEMPERATURE_CODE, dice_chance(dice, 50));
    sim_device_lever(device, 20);
    bool is_event_driven = dice_chance(dice, 40);
    if (strcmp(type, "rexroth-sydfec") == 0) {
        sim_device_preset(device, 0x5036, 1, is_event_driven);
    } else if (strcmp(type, "danfoss-pve-ci") != 0) {
        sim_device_preset(device, 0x1400, 2, is_event_driven ? 255 : 1);
    }
}

static void open_buses(struct world *world)
{
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        struct bus *bus = &world->buses[i];
        int64_t latency_us = dice_chance(&world->dice, 25) ? 300 : 0;
        bus->spec = &world->spec->buses[i];
        bus->network = sim_network_create();
        sim_network_advance(bus->network, verdict.now_us);
        lane_init(&bus->to_devices, latency_us);
        lane_init(&bus->to_gateway, latency_us);
        bus->is_up = true;
        bus->choked_until_us = 0;
        memset(bus->echoes, 0, sizeof bus->echoes);
    }
}

/* Its warnings are of no interest: a plant need not be sensible. */
static struct config *parse(const char *text)
{
    char report[YAML_SIZE] = "";
    FILE *stream = fmemopen(report, sizeof report - 1, "w");
    struct config *config = config_parse("campaign.yaml", text, strlen(text), stream);
    fclose(stream);
    if (config == NULL) {
        fprintf(stderr, "%s%s", text, report);
        exit(EXIT_FAILURE);
    }
    return config;
}

void world_open(struct world *world, const char *yaml, struct tally *tally)
{
    char text[YAML_SIZE] =
        "gateway: {name: campaign}\nmodbus:\nmqtt: {broker: 'tcp://127.0.0.1'}\n";
    add(text, "%s", yaml);
    TRACE("configuration:\n%s", text);
    log_set_sink(trace_log);
    world->config = parse(text);
    world->spec = &world->config->plant;
    world->state = DAEMON_GONE;
    world->deaf_until_us = 0;
    world->all_stop = 0;
    memset(world->memories, 0, sizeof world->memories);
    checker_init(&world->checker, world->spec, tally);
    open_buses(world);
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct valve_spec *valve = &world->spec->valves[i];
        world->devices[i] = add_device(&world->buses[valve->bus], valve);
        world->cable_moved_us[i] = 0;
        vary_device(&world->dice, world->devices[i], valve->type->name);
    }
    world_step(world, verdict.now_us);
    world_settle(world);
}

void world_open_random(struct world *world, struct tally *tally)
{
    struct dice *dice = &world->dice;
    char buses[YAML_SIZE] = "buses:\n";
    char valves[YAML_SIZE] = "valves:\n";
    unsigned bus_count = dice_chance(dice, 15) ? 2 : 1;
    unsigned slot = 1;
    for (unsigned bus = 0; bus < bus_count; bus++) {
        const struct kind_of_bus *kind = &DICE_PICK(dice, kinds);
        add_bus(dice, buses, kind, bus);
        for (unsigned left = 1 + dice_below(dice, MAX_VALVES_ON_BUS); left > 0; left--) {
            add_valve(dice, valves, kind, bus, slot++);
        }
    }
    add(buses, "%s", valves);
    world_open(world, buses, tally);
}

void world_close(struct world *world)
{
    world_kill(world);
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        sim_network_destroy(world->buses[i].network);
    }
    config_free(world->config);
}
