#include "tests/scenario/campaign/odometer.h"

#include "valve/group.c" // NOLINT(bugprone-suspicious-include)

void odometer_wind_valves(struct valve_group *group, uint32_t to)
{
    group->alive = to;
    group->started_us = 0;
    group->around.descriptions = to;
    for (size_t i = 0; i < group->count; i++) {
        group->valves[i].detail_revision = to;
    }
}
