/* Presets the counters of the set of valves. */
#include "tests/scenario/campaign/odometer.h"

#include "valve/rules/valve_set.c" // NOLINT(bugprone-suspicious-include)

void odometer_wind_valves(struct valve_set *group, int64_t now_us)
{
    group->alive = WOUND_TO;
    group->started_us = now_us - WOUND_TO * US_PER_S;
    group->descriptions = WOUND_TO;
    for (size_t i = 0; i < group->count; i++) {
        group->valves[i].valve.detail_revision = WOUND_TO;
    }
    rules_write_gateway_status(group, now_us);
}

bool odometer_valves_have_wrapped(const struct valve_set *group)
{
    for (size_t i = 0; i < group->count; i++) {
        if (group->valves[i].valve.detail_revision >= WOUND_TO) {
            return false;
        }
    }
    return group->descriptions < WOUND_TO;
}
