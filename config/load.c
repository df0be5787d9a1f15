/* Checks that a bus can carry its valves' frames, and suggests a cycle or a bit rate if not. */
#include "config/sections.h"

#include "base/array.h"
#include "base/text.h"

#include <math.h>

#define LONGEST_CYCLE_MS 1000
#define REMEDY_SIZE 48

static bool fits(const struct plant_spec *plant, size_t bus)
{
    return catalog_planned_load(plant, bus) <= MAX_PLANNED_LOAD;
}

/* 0 if none fits. `trial` is a copy. */
static uint32_t shortest_cycle_ms(struct plant_spec trial, size_t bus, uint32_t from_ms)
{
    for (uint32_t cycle_ms = from_ms; cycle_ms <= LONGEST_CYCLE_MS; cycle_ms++) {
        trial.buses[bus].cycle_ms = cycle_ms;
        if (fits(&trial, bus)) {
            return cycle_ms;
        }
    }
    return 0;
}

/* 0 if none fits. Only rates that most devices have are worth suggesting. */
static uint32_t lowest_bitrate(struct plant_spec trial, size_t bus)
{
    static const uint32_t rates[] = {20000, 50000, 125000, 250000, 500000, 1000000};
    static const uint32_t dp_rates[ARRAY_LENGTH(rates)] = {9600,   19200,  93750,
                                                           187500, 500000, 1500000};
    bool is_dp = trial.buses[bus].protocol == PROTOCOL_PROFIBUS;
    for (size_t i = 0; i < ARRAY_LENGTH(rates); i++) {
        trial.buses[bus].bitrate = is_dp ? dp_rates[i] : rates[i];
        if (fits(&trial, bus)) {
            return trial.buses[bus].bitrate;
        }
    }
    return 0;
}

static void report_overload(struct loader *loader, size_t bus, uint32_t min_cycle_ms)
{
    const struct plant_spec *plant = &loader->config->plant;
    const struct bus_spec *spec = &plant->buses[bus];
    uint32_t cycle_ms = shortest_cycle_ms(*plant, bus, min_cycle_ms);
    uint32_t bitrate = lowest_bitrate(*plant, bus);

    char slower[REMEDY_SIZE] = "a longer guard_ms and cycle_ms";
    char faster[REMEDY_SIZE] = "fewer valves on this bus";
    if (cycle_ms != 0) {
        text_format(slower, sizeof slower, "a cycle_ms of %u or more", cycle_ms);
    }
    if (bitrate != 0) {
        text_format(faster, sizeof faster, "a bitrate of %u", bitrate);
    }
    report_mistake(loader->source.report, loader->buses[bus].cycle_line,
                   "bus \"%s\" would have a load of %.0f %% with cycle_ms %u at %u bit/s, and "
                   "%.0f %% is the most; use %s, or %s",
                   spec->name, ceil(catalog_planned_load(plant, bus) * 100), spec->cycle_ms,
                   spec->bitrate, MAX_PLANNED_LOAD * 100, slower, faster);
}

/* The slowest valve that needs a longer cycle than the bus has, or NULL. */
static const struct valve_spec *find_too_slow(const struct plant_spec *plant, size_t bus)
{
    const struct valve_spec *slowest = NULL;
    uint32_t min_cycle_ms = plant->buses[bus].cycle_ms;
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        if (valve->bus == bus && valve->type->min_cycle_ms > min_cycle_ms) {
            slowest = valve;
            min_cycle_ms = valve->type->min_cycle_ms;
        }
    }
    return slowest;
}

void load_check(struct loader *loader, size_t bus)
{
    const struct plant_spec *plant = &loader->config->plant;
    if (!loader->buses[bus].has_timing) {
        return;
    }
    const struct valve_spec *slowest = find_too_slow(plant, bus);
    uint32_t min_cycle_ms =
        slowest != NULL ? slowest->type->min_cycle_ms : plant->buses[bus].cycle_ms;
    if (slowest != NULL) {
        report_mistake(loader->source.report, loader->buses[bus].cycle_line,
                       "cycle_ms %u is too short for \"%s\", a %s; use %u or more",
                       plant->buses[bus].cycle_ms, slowest->name, slowest->type->name,
                       min_cycle_ms);
    }
    if (!fits(plant, bus)) {
        report_overload(loader, bus, min_cycle_ms);
    }
}

const char *config_check_last_valve(const struct plant_spec *plant)
{
    const struct valve_spec *valve = &plant->valves[plant->valve_count - 1];
    if (plant->valve_count > MAX_SLOT) {
        return "no slot is free";
    }
    bool is_j1939 = plant->buses[valve->bus].protocol == PROTOCOL_J1939;
    const char *why = is_j1939 ? j1939_check_added_valve(plant, valve) : NULL;
    if (why != NULL) {
        return why;
    }
    if (find_too_slow(plant, valve->bus) != NULL) {
        return "the bus's cycle_ms is too short for it";
    }
    return fits(plant, valve->bus)
               ? NULL
               : "the bus has no room for it; raise its bitrate, cycle_ms or guard_ms";
}
