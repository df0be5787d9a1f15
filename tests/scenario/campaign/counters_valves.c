/* Presets the counters of the set of valves. */
#include "tests/scenario/campaign/counters.h"

#include "valve/rules/valve_set.c" // NOLINT(bugprone-suspicious-include)

void counters_preset_valves(struct valve_set *group, int64_t now_us)
{
    group->alive = NEAR_WRAP;
    group->started_us = now_us - NEAR_WRAP * US_PER_S;
    group->descriptions = NEAR_WRAP;
    for (size_t i = 0; i < group->count; i++) {
        group->valves[i].valve.detail_revision = NEAR_WRAP;
    }
    rules_write_gateway_status(group, now_us);
}

bool counters_valves_have_wrapped(const struct valve_set *group)
{
    for (size_t i = 0; i < group->count; i++) {
        if (group->valves[i].valve.detail_revision >= NEAR_WRAP) {
            return false;
        }
    }
    return group->descriptions < NEAR_WRAP;
}
