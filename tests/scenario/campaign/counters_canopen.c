/* Presets the counters of a CANopen bus. */
#include "tests/scenario/campaign/counters.h"

#include "can/canopen/internal.h"
#include "device/canopen/bus.c" // NOLINT(bugprone-suspicious-include)

void counters_preset_canopen(struct fieldbus *bus)
{
    struct master_counters *counters = &master_of(bus)->counters;
    counters->frames_ignored = NEAR_WRAP;
    counters->cycles_skipped = NEAR_WRAP;
}
