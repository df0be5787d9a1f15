/* Searches in the list of valves. */
#include "valve/spec.h"

#include <string.h>

size_t plant_spec_count_valves(const struct plant_spec *plant, size_t bus)
{
    size_t count = 0;
    for (size_t i = 0; i < plant->valve_count; i++) {
        count += plant->valves[i].bus == bus ? 1 : 0;
    }
    return count;
}

bool plant_spec_find_valve(const struct plant_spec *plant, const char *name, size_t *index)
{
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (strcmp(plant->valves[i].name, name) == 0) {
            *index = i;
            return true;
        }
    }
    return false;
}
