/* Presets the counters of a J1939 bus. */
#include "tests/scenario/campaign/counters.h"

#include "device/j1939/bus.c" // NOLINT(bugprone-suspicious-include)

/* The bus shows the sum of its valves' skipped cycles. */
void counters_preset_j1939(struct fieldbus *base)
{
    struct j1939_bus *bus = (struct j1939_bus *)base;
    bus->frames_ignored = NEAR_WRAP;
    bus->valves[0].commands.cycles_skipped = NEAR_WRAP;
}
