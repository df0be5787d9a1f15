/* Presets the counters of the plant, and of its PROFIBUS lines. */
#include "tests/scenario/campaign/odometer.h"

#include "daemon/plant.c" // NOLINT(bugprone-suspicious-include)
#include "device/profibus/bus.h"
#include "profibus/inside.h"

/* As far below the wrap, however wide it is. */
#define FIRST_ECHO (SIZE_MAX - (UINT32_MAX - WOUND_TO))

void odometer_wind_profibus(struct fieldbus *bus)
{
    struct dp_master *master = profibus_bus_master(bus);
    master->unanswered = WOUND_TO;
    master->cycles_skipped = WOUND_TO;
    master->fdl.received = WOUND_TO;
    master->fdl.ignored = WOUND_TO;
    master->fdl.receiver.damaged = WOUND_TO;
    master->fdl.next_echo = FIRST_ECHO;
}

bool odometer_profibus_has_wrapped(const struct fieldbus *bus)
{
    return profibus_bus_master(bus)->fdl.next_echo < FIRST_ECHO;
}

void odometer_wind_plant(struct plant *plant, int64_t now_us)
{
    static void (*const winders[])(struct fieldbus *) = {
        [PROTOCOL_CANOPEN] = odometer_wind_canopen,
        [PROTOCOL_J1939] = odometer_wind_j1939,
        [PROTOCOL_PROFIBUS] = odometer_wind_profibus,
    };
    for (size_t i = 0; i < plant->bus_count; i++) {
        struct bus *bus = &plant->buses[i];
        bus->status.frames_sent = WOUND_TO;
        bus->status.frames_received = WOUND_TO;
        winders[bus->spec->protocol](bus->fieldbus);
        report_bus(plant, i);
    }
    odometer_wind_valves(plant->valves, now_us);
}

bool odometer_plant_has_wrapped(const struct plant *plant)
{
    for (size_t i = 0; i < plant->bus_count; i++) {
        const struct bus *bus = &plant->buses[i];
        if (bus->spec->protocol == PROTOCOL_PROFIBUS &&
            !odometer_profibus_has_wrapped(bus->fieldbus)) {
            return false;
        }
    }
    return odometer_valves_have_wrapped(plant->valves);
}
