#include "tests/scenario/campaign/odometer.h"

#include "daemon/plant.c" // NOLINT(bugprone-suspicious-include)

void odometer_wind_plant(struct plant *plant, uint32_t to)
{
    for (size_t i = 0; i < plant->bus_count; i++) {
        plant->buses[i].status.frames_sent = to;
        plant->buses[i].status.frames_received = to;
    }
    odometer_wind_valves(plant->valves, to);
}
