/* Presets the counters of the plant, and of its PROFIBUS lines. */
#include "tests/scenario/campaign/counters.h"

#include "daemon/plant.c" // NOLINT(bugprone-suspicious-include)
#include "device/profibus/bus.h"
#include "profibus/internal.h"

/* As far below the wrap, however wide it is. */
#define FIRST_ECHO (SIZE_MAX - (UINT32_MAX - NEAR_WRAP))

void counters_preset_profibus(struct fieldbus *bus)
{
    struct dp_master *master = profibus_bus_master(bus);
    master->unanswered = NEAR_WRAP;
    master->cycles_skipped = NEAR_WRAP;
    master->fdl.received = NEAR_WRAP;
    master->fdl.ignored = NEAR_WRAP;
    master->fdl.receiver.damaged = NEAR_WRAP;
    master->fdl.next_echo = FIRST_ECHO;
}

bool counters_profibus_has_wrapped(const struct fieldbus *bus)
{
    return profibus_bus_master(bus)->fdl.next_echo < FIRST_ECHO;
}

void counters_preset_plant(struct plant *plant, int64_t now_us)
{
    static void (*const presetters[])(struct fieldbus *) = {
        [PROTOCOL_CANOPEN] = counters_preset_canopen,
        [PROTOCOL_J1939] = counters_preset_j1939,
        [PROTOCOL_PROFIBUS] = counters_preset_profibus,
    };
    for (size_t i = 0; i < plant->bus_count; i++) {
        struct bus *bus = &plant->buses[i];
        bus->status.frames_sent = NEAR_WRAP;
        bus->status.frames_received = NEAR_WRAP;
        presetters[bus->spec->protocol](bus->fieldbus);
        report_bus(plant, i);
    }
    counters_preset_valves(plant->valves, now_us);
}

bool counters_plant_has_wrapped(const struct plant *plant)
{
    for (size_t i = 0; i < plant->bus_count; i++) {
        const struct bus *bus = &plant->buses[i];
        if (bus->spec->protocol == PROTOCOL_PROFIBUS &&
            !counters_profibus_has_wrapped(bus->fieldbus)) {
            return false;
        }
    }
    return counters_valves_have_wrapped(plant->valves);
}
