/* The checks and defaults of a J1939 bus and of its valves. */
#include "config/sections.h"

#include "base/host_identity.h"

#define DEFAULT_ADDRESS 6
#define DEFAULT_CYCLE_MS 100
#define FIRST_VALVE_ADDRESS 0x80

/* The valves time out 250 ms after a command. This leaves room for one that is late. */
#define MAX_CYCLE_MS 200

/* Two such cycles still fit into those 250 ms, so one command may be lost. */
#define MAX_STEADY_CYCLE_MS 120

/* Function 25 is a gateway. Its NAME has no manufacturer code, and it takes no other address. */
#define NAME_FUNCTION (UINT64_C(25) << 40)
#define NAME_INSTANCE_SHIFT 32
#define IDENTITY_BITS 21

static uint64_t own_name(const struct plant_spec *plant, const struct bus_spec *bus)
{
    uint32_t hash = machine_hash(plant->name, bus->name);
    uint64_t instances = hash >> IDENTITY_BITS & 0xFFU;
    return NAME_FUNCTION | instances << NAME_INSTANCE_SHIFT | (hash & MAX_IDENTITY_NUMBER);
}

void j1939_bus_complete(struct loader *loader, size_t index, const struct j1939_bus_settings *given)
{
    struct bus_spec *bus = &loader->config->plant.buses[index];
    if (given->address->value == NULL) {
        bus->address = DEFAULT_ADDRESS;
    }
    bool has_number = given->identity_number->value != NULL;
    bus->j1939_name =
        has_number ? NAME_FUNCTION | given->number : own_name(&loader->config->plant, bus);
    if (given->cycle->value == NULL) {
        bus->cycle_ms = DEFAULT_CYCLE_MS;
    } else if (!given->cycle->failed && bus->cycle_ms > MAX_CYCLE_MS) {
        report_mistake(loader->source.report, given->cycle->line,
                       "cycle_ms %u is too slow for j1939 valves, which time out after 250 ms; "
                       "use %d or less, or leave it out for %d",
                       bus->cycle_ms, MAX_CYCLE_MS, DEFAULT_CYCLE_MS);
    } else if (!given->cycle->failed && bus->cycle_ms > MAX_STEADY_CYCLE_MS &&
               bus->role == BUS_MASTER) {
        report_warning(loader->source.report, given->cycle->line,
                       "with cycle_ms %u, one lost frame can fault a j1939 valve, which times out "
                       "after 250 ms; use %d or less",
                       bus->cycle_ms, MAX_STEADY_CYCLE_MS);
    }
}

static bool has_usual_address(const struct valve_spec *valve)
{
    return valve->address >= FIRST_VALVE_ADDRESS &&
           valve->address < FIRST_VALVE_ADDRESS + MAX_AUX_VALVES;
}

static bool lacks_bitrate(const struct bus_spec *bus, const struct valve_spec *valve)
{
    return valve->type->j1939_bitrate != 0 && valve->type->j1939_bitrate != bus->bitrate;
}

const char *j1939_check_added_valve(const struct plant_spec *plant, const struct valve_spec *valve)
{
    const struct bus_spec *bus = &plant->buses[valve->bus];
    for (const struct valve_spec *other = plant->valves; other < valve; other++) {
        if (other->bus == valve->bus && other->valve_number == valve->valve_number) {
            return "another valve has its valve number";
        }
    }
    if (has_gateway_address(bus, valve)) {
        return "it has the gateway's own address";
    }
    return lacks_bitrate(bus, valve) ? "its type does not run at the bus's bit rate" : NULL;
}

static void check_bus_suits(struct loader *loader, const struct valve_spec *valve, unsigned line)
{
    const struct bus_spec *bus = &loader->config->plant.buses[valve->bus];
    uint32_t bitrate = valve->type->j1939_bitrate;
    valve_check_address(loader, valve, line);
    if (loader->buses[valve->bus].has_timing && lacks_bitrate(bus, valve)) {
        report_mistake(loader->source.report, line,
                       "a %s on j1939 runs at %u bit/s only, but bus \"%s\" has bitrate %u",
                       valve->type->name, bitrate, bus->name, bus->bitrate);
    }
}

bool j1939_valve_complete(struct loader *loader, struct valve_spec *valve,
                          const struct setting *address, const struct setting *number)
{
    struct report *report = loader->source.report;
    const struct valve_type *type = valve->type;
    if (address->failed || number->failed) {
        return false;
    }
    check_bus_suits(loader, valve, address->line);
    if (number->value != NULL && type->has_valve_number) {
        return true;
    }
    if (has_usual_address(valve)) {
        valve->valve_number = (uint8_t)(valve->address - FIRST_VALVE_ADDRESS);
        return true;
    }
    if (type->has_valve_number) {
        report_mistake(report, address->line,
                       "a valve at address 0x%02X lacks \"valve_number\"; give its auxiliary valve "
                       "number, from 0 to 15",
                       valve->address);
    } else {
        report_mistake(report, address->line,
                       "address %u is out of range for a %s on j1939; give 0x80 to 0x8F, which is "
                       "128 to 143",
                       valve->address, type->name);
    }
    return false;
}
