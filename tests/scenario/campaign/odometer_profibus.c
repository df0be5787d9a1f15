/* Presets the counters of a PROFIBUS line. */
#include "tests/scenario/campaign/odometer.h"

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
