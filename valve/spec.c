#include "valve/spec.h"

#include <string.h>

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
