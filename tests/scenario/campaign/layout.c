/* Builds a plant, with devices that differ as real ones may, and reads its configuration. */
#include "base/log.h"
#include "device/family/rexroth_valve/settings.h"
#include "tests/scenario/campaign/world.h"

#include <stdlib.h>
#include <string.h>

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
        return sim_network_add_profibus(bus->network, type, valve->address,
                                        dp_spec_of(valve)->telegram);
    }
    if (valve->type->is_described) {
        return sim_network_add_described(bus->network, valve);
    }
    return sim_network_add(bus->network, type, valve->address);
}

/* A twin gets the same options as the first device. */
static void vary_device(struct world *world, size_t valve, struct sim_device *device)
{
    struct place *place = &world->places[valve];
    const struct valve_spec *spec = &world->spec->valves[valve];
    const char *type = spec->type->name;
    struct rng *rng = &(struct rng){place->build};
    bool is_on_canopen = world->buses[spec->bus].spec->protocol == PROTOCOL_CANOPEN;
    place->survives_guarding = is_on_canopen && rng_chance(rng, 40) &&
                               sim_device_option(device, SIM_SURVIVES_GUARDING, true);
    sim_device_option(device, SIM_CLEARS_ITSELF, rng_chance(rng, 40));
    sim_device_option(device, SIM_RESET_ENDS_HOLD, rng_chance(rng, 50));
    sim_device_option(device, SIM_SHORT_EMCY, rng_chance(rng, 50));
    sim_device_option(device, SIM_OTHER_TEMPERATURE_CODE, rng_chance(rng, 50));
    sim_device_lever(device, 20);
    bool is_event_driven = rng_chance(rng, 40);
    if (strcmp(type, "rexroth-sydfec") == 0) {
        sim_device_preset(device, 0x5036, 1, is_event_driven);
    } else if (strcmp(type, "danfoss-pve-ci") != 0) {
        sim_device_preset(device, 0x1400, 2, is_event_driven ? 255 : 1);
    }
}

struct sim_device *world_twin(struct world *world, size_t valve)
{
    struct place *place = &world->places[valve];
    if (place->twin == NULL) {
        place->twin = sim_device_twin(world->devices[valve]);
        vary_device(world, valve, place->twin);
    }
    return place->twin;
}

static void open_buses(struct world *world)
{
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        struct bus *bus = &world->buses[i];
        int64_t latency_us = rng_chance(&world->rng, 25) ? 300 : 0;
        bus->spec = &world->spec->buses[i];
        bus->network = sim_network_create();
        sim_network_advance(bus->network, current_run.now_us);
        wire_init(&bus->to_devices, latency_us);
        wire_init(&bus->to_gateway, latency_us);
        bus->is_up = true;
        bus->full_until_us = 0;
        bus->stray_us = LONG_AGO;
        memset(bus->echoes, 0, sizeof bus->echoes);
    }
}

/* Its warnings are of no interest: a plant need not be sensible. */
static struct config *parse(const char *yaml)
{
    char text[2 * YAML_SIZE];
    snprintf(text, sizeof text,
             "gateway: {name: campaign}\nmodbus:\nmqtt: {broker: 'tcp://127.0.0.1'}\n%s", yaml);
    TRACE("configuration:\n%s", text);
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

void world_open(struct world *world, const char *yaml, struct statistics *statistics)
{
    log_set_sink(trace_log);
    world->first_config = parse(yaml);
    world->config = world->first_config;
    world->by_device = world->config->plant;
    world->by_device.valves = world->valves;
    world->spec = &world->by_device;
    memcpy(world->valves, world->config->plant.valves,
           world->spec->valve_count * sizeof *world->valves);
    world->statistics = statistics;
    world->state = DAEMON_GONE;
    world->deaf_until_us = 0;
    world->all_stop = 0;
    folder_open(&world->folder, statistics);
    checker_init(&world->checker, world->spec, statistics);
    open_buses(world);
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct valve_spec *valve = &world->first_config->plant.valves[i];
        world->devices[i] = add_device(&world->buses[valve->bus], valve);
        world->places[i] =
            (struct place){.entry = i, .build = rng_next(&world->rng), .twin_moved_us = LONG_AGO};
        vary_device(world, i, world->devices[i]);
    }
    world_step(world, current_run.now_us);
    world_settle(world);
}

void world_open_random(struct world *world, struct statistics *statistics)
{
    char yaml[YAML_SIZE];
    entries_make_up(&world->entries, &world->rng);
    entries_write(&world->entries, yaml);
    world_open(world, yaml, statistics);
}

static void free_later_config(struct world *world)
{
    if (world->config != world->first_config) {
        config_free(world->config);
    }
}

void world_read_entries(struct world *world)
{
    char yaml[YAML_SIZE];
    entries_write(&world->entries, yaml);
    free_later_config(world);
    world->config = parse(yaml);
    const struct plant_spec *plant = &world->config->plant;
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct valve_spec *first = &world->first_config->plant.valves[i];
        size_t *entry = &world->places[i].entry;
        char name[NAME_SIZE];
        snprintf(name, sizeof name, ENTRY_NAME, world->entries.of[i].name);
        if (plant_spec_find_valve(plant, name, entry)) {
            world->valves[i] = plant->valves[*entry];
            memcpy(world->valves[i].name, first->name, sizeof first->name);
        } else {
            *entry = NO_ENTRY;
            world->valves[i] = *first;
            world->valves[i].control = SOURCE_NONE;
        }
    }
}

void world_close(struct world *world)
{
    world_kill(world);
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        sim_network_destroy(world->buses[i].network);
    }
    folder_close(&world->folder);
    free_later_config(world);
    config_free(world->first_config);
}
