/* The one list of device families, and the one list of protocols. */
#include "device/catalog.h"

#include "base/array.h"
#include "device/canopen/family.h"
#include "device/fieldbus.h"
#include "device/j1939/family.h"

#include <string.h>

/* One row for each family. Users see the types in this order. */
#define FAMILIES(ROW)                                                                              \
    ROW(rexroth_valve_family)                                                                      \
    ROW(rexroth_sydfec_family)                                                                     \
    ROW(danfoss_pve_family)                                                                        \
    ROW(isobus_family)                                                                             \
    ROW(cia408_family)                                                                             \
    ROW(sensor_family)

#define DECLARE(name) extern const struct device_family name;
#define ADDRESS_OF(name) &(name),

FAMILIES(DECLARE)

static const struct device_family *const families[] = {FAMILIES(ADDRESS_OF)};

const struct quantity quantity_position = {"position", "%", 100, .range = {-100, 100}};

const struct device_family *catalog_family_at(size_t index)
{
    return index < ARRAY_LENGTH(families) ? families[index] : NULL;
}

/* It compares numbers, not addresses, because a valve may have its own copy of its type. */
const struct device_family *catalog_family_of(const struct valve_type *type)
{
    for (size_t i = 0; i < ARRAY_LENGTH(families); i++) {
        for (size_t k = 0; k < families[i]->type_count; k++) {
            if (families[i]->types[k].number == type->number) {
                return families[i];
            }
        }
    }
    return NULL;
}

const struct valve_type *catalog_type_at(size_t index)
{
    for (size_t i = 0; i < ARRAY_LENGTH(families); i++) {
        if (index < families[i]->type_count) {
            return &families[i]->types[index];
        }
        index -= families[i]->type_count;
    }
    return NULL;
}

const struct valve_type *catalog_find(const char *name)
{
    const struct valve_type *type = catalog_type_at(0);
    for (size_t i = 1; type != NULL && strcmp(type->name, name) != 0; i++) {
        type = catalog_type_at(i);
    }
    return type;
}

const struct valve_type *catalog_standard_type(enum protocol protocol)
{
    for (size_t i = 0; i < ARRAY_LENGTH(families); i++) {
        const struct valve_type *type = families[i]->types;
        if (families[i]->is_standard && (type->protocols & PROTOCOL_BIT(protocol)) != 0) {
            return type;
        }
    }
    return NULL;
}

const struct canopen_family *catalog_canopen_family(const struct valve_type *type)
{
    return catalog_family_of(type)->canopen;
}

const struct j1939_family *catalog_j1939_family(const struct valve_type *type)
{
    return catalog_family_of(type)->j1939;
}

struct code_list catalog_codes(const struct valve_type *type, enum protocol protocol)
{
    if (protocol == PROTOCOL_CANOPEN) {
        const struct canopen_family *family = catalog_canopen_family(type);
        return (struct code_list){family->errors, family->error_count, 0xFFFF};
    }
    if (protocol == PROTOCOL_J1939) {
        const struct j1939_family *family = catalog_j1939_family(type);
        return (struct code_list){family->errors, family->error_count, 0xFFFFFF};
    }
    return (struct code_list){.max = UINT32_MAX};
}

bool catalog_times_set_points(const struct valve_type *type)
{
    return catalog_canopen_family(type)->max_command_gap_us > 0;
}

const struct fieldbus_protocol *fieldbus_protocol(enum protocol protocol)
{
    static const struct fieldbus_protocol *const protocols[PROTOCOL_COUNT] = {
        [PROTOCOL_CANOPEN] = &canopen_protocol,
        [PROTOCOL_J1939] = &j1939_protocol,
        [PROTOCOL_PROFIBUS] = &profibus_protocol,
    };
    return protocols[protocol];
}

const struct fieldbus_protocol *fieldbus_protocol_of(const struct bus_spec *bus)
{
    if (bus->role == BUS_MASTER) {
        return fieldbus_protocol(bus->protocol);
    }
    return &listener_protocol;
}

bool catalog_has_nominal_pressure(const struct valve_type *type)
{
    const struct canopen_family *family = catalog_canopen_family(type);
    return family != NULL && family->nominal_pressure.index != 0;
}

struct traffic catalog_traffic(const struct valve_spec *valve)
{
    const struct device_family *family = catalog_family_of(valve->type);
    bool has_own = valve->settings != NULL && family->traffic != NULL;
    return has_own ? family->traffic(valve->settings) : (struct traffic){0};
}

double catalog_planned_load(const struct plant_spec *plant, size_t bus)
{
    return fieldbus_protocol_of(&plant->buses[bus])->planned_load(plant, bus);
}
