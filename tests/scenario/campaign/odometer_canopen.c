/* Presets the counters of a CANopen bus. */
#include "tests/scenario/campaign/odometer.h"

#include "can/canopen/inside.h"
#include "device/canopen/bus.c" // NOLINT(bugprone-suspicious-include)

void odometer_wind_canopen(struct fieldbus *bus)
{
    struct master_counters *counters = &master_of(bus)->counters;
    counters->frames_ignored = WOUND_TO;
    counters->cycles_skipped = WOUND_TO;
}
