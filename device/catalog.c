#include "device/catalog.h"

#include "base/array.h"
#include "can/frame.h"

#include <math.h>
#include <string.h>

static const struct quantity position = {"position", "%", 100, {-100, 100}};
static const struct quantity swivel = {"swivel", "%", 100, {-100, 100}};
static const struct quantity flow = {"flow", "l/min", 10, {-1638.4, 1638.4}};
static const struct quantity valve_pressure = {"pressure", "bar", 10, {0, 400}};
static const struct quantity pump_pressure = {"pressure", "bar", 10, {0, 450}};

#define ON_CANOPEN PROTOCOL_BIT(PROTOCOL_CANOPEN)

static const struct row {
    struct valve_type type;
    unsigned pdo_length;
} rows[] = {
    {{"rexroth-ifb", 1, 1, {&position}, .protocols = ON_CANOPEN}, 6},
    {{"rexroth-iac-pq", 2, 2, {&position, &valve_pressure}, .protocols = ON_CANOPEN}, 6},
    {{"rexroth-iac-flow", 3, 2, {&flow, &valve_pressure}, .protocols = ON_CANOPEN}, 6},
    {{"rexroth-iac-axis", 4, 1, {&position}, .protocols = ON_CANOPEN}, 6},
    {{"rexroth-sydfec",
      5,
      2,
      {&swivel, &pump_pressure},
      .options = 0xFE,
      .protocols = ON_CANOPEN,
      .min_cycle_ms = 3,
      .has_fallback = true},
     5},
    {{"danfoss-pve-ci",
      6,
      1,
      {&position},
      .extra_modes = MODE_BIT(MODE_FLOAT) | MODE_BIT(MODE_HAND),
      .protocols = ON_CANOPEN},
     4},
};

const struct valve_type *catalog_type_at(size_t index)
{
    return index < ARRAY_LENGTH(rows) ? &rows[index].type : NULL;
}

const struct valve_type *catalog_find(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        if (strcmp(rows[i].type.name, name) == 0) {
            return &rows[i].type;
        }
    }
    return NULL;
}

double catalog_planned_load(const struct plant_spec *plant, size_t bus)
{
    const struct bus_spec *spec = &plant->buses[bus];
    double bits_per_ms = (double)frame_worst_bits(false, 0) / spec->cycle_ms;
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == bus) {
            const struct row *row = (const struct row *)plant->valves[i].type;
            bits_per_ms += 2.0 * frame_worst_bits(false, row->pdo_length) / spec->cycle_ms;
            bits_per_ms += 120.0 / spec->guard_ms;
        }
    }
    return bits_per_ms * 1000 / spec->bitrate;
}
