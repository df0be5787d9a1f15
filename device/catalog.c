#include "device/catalog.h"

#include "base/array.h"
#include "device/canopen/family.h"
#include "device/dictionaries.h"
#include "device/drivers.h"
#include "device/family/rexroth_valve/canopen.h"
#include "device/j1939/family.h"
#include "device/profibus/process.h"

#include <stdlib.h>
#include <string.h>

static const struct quantity position = {"position", "%", 100, {-100, 100}};
static const struct quantity spool = {"spool", "%", 100, {-100, 100}};
static const struct quantity swivel = {"swivel", "%", 100, {-100, 100}};
static const struct quantity flow = {"flow", "l/min", 10, {-1638.4, 1638.4}};
static const struct quantity valve_pressure = {"pressure", "bar", 10, {0, 400}};
static const struct quantity pump_pressure = {"pressure", "bar", 10, {0, 450}};
static const struct quantity any_pressure = {"pressure", "bar", 10, {0, 1000}};

#define ON_CANOPEN PROTOCOL_BIT(PROTOCOL_CANOPEN)
#define ON_J1939 PROTOCOL_BIT(PROTOCOL_J1939)
#define ON_CANOPEN_AND_DP(telegram)                                                                \
    .protocols = ON_CANOPEN | PROTOCOL_BIT(PROTOCOL_PROFIBUS), .dp_ident = REXROTH_DP_IDENT,       \
    .dp_telegram = (telegram)
#define FLOAT_AND_HAND (MODE_BIT(MODE_FLOAT) | MODE_BIT(MODE_HAND))

struct row {
    struct valve_type type; /* first, so that a type leads back to its row */
    const struct canopen_family *canopen;
    const struct j1939_family *j1939;
};

/* Type numbers are shown in a register: they never change. */
static const struct row rows[] = {
    {{"rexroth-ifb",
      1,
      1,
      {&position},
      ON_CANOPEN_AND_DP(3),
      .dictionary = &dictionary_rexroth_ifb},
     .canopen = &rexroth_ifb},
    {{"rexroth-iac-pq",
      2,
      2,
      {&position, &valve_pressure},
      ON_CANOPEN_AND_DP(5),
      .dp_options = OPTION_NO_PRESSURE,
      .has_enable_input = true,
      .dictionary = &dictionary_rexroth_iac_pq},
     .canopen = &rexroth_iac_pq},
    {{"rexroth-iac-flow",
      3,
      2,
      {&flow, &valve_pressure},
      ON_CANOPEN_AND_DP(5),
      .dp_options = OPTION_NO_PRESSURE,
      .has_enable_input = true,
      .dictionary = &dictionary_rexroth_iac_flow},
     .canopen = &rexroth_iac_flow},
    {{"rexroth-iac-axis",
      4,
      1,
      {&position},
      ON_CANOPEN_AND_DP(5),
      .has_enable_input = true,
      .dictionary = &dictionary_rexroth_iac_axis},
     .canopen = &rexroth_iac_axis},
    {{"rexroth-sydfec",
      5,
      2,
      {&swivel, &pump_pressure},
      .options = 0xFE,
      .protocols = ON_CANOPEN,
      .group_option = 0x04,
      .changeover_option = 0x02,
      .has_own_pace = true,
      .live = &sydfec_live_names,
      .calibrations = sydfec_calibrations,
      .min_cycle_ms = 3,
      .has_fallback = true,
      .dictionary = &dictionary_rexroth_sydfec},
     .canopen = &rexroth_sydfec},
    {{"danfoss-pve-ci",
      6,
      1,
      {&position},
      .extra_modes = FLOAT_AND_HAND,
      .protocols = ON_CANOPEN | ON_J1939,
      .j1939_bitrate = 250000,
      .dictionary = &dictionary_danfoss_pve_ci},
     .canopen = &danfoss_pve_ci,
     .j1939 = &danfoss_pve_ci_j1939},
    {{"isobus-valve",
      7,
      1,
      {&position},
      .extra_modes = MODE_BIT(MODE_FLOAT),
      .protocols = ON_J1939,
      .has_valve_number = true},
     .j1939 = &isobus_valve},
    {{"cia408",
      8,
      2,
      {&position, &any_pressure},
      .protocols = ON_CANOPEN,
      .generic = GENERIC_VALVE},
     .canopen = &cia408_valve},
    {{"canopen-sensor", 9, .protocols = ON_CANOPEN, .generic = GENERIC_SENSOR},
     .canopen = &canopen_sensor},
};

/* Its telegram has the spool position, which its PDO lacks. */
static const struct row axis_on_dp = {{"rexroth-iac-axis",
                                       4,
                                       1,
                                       {&position, &spool},
                                       .read_only_count = 1,
                                       ON_CANOPEN_AND_DP(5),
                                       .has_enable_input = true,
                                       .dictionary = &dictionary_rexroth_iac_axis},
                                      .canopen = &rexroth_iac_axis};

const struct valve_type *catalog_type_on_dp(const struct valve_type *type)
{
    return type->number == axis_on_dp.type.number ? &axis_on_dp.type : type;
}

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

struct valve_type *catalog_copy(const struct valve_type *type)
{
    struct row *copy = malloc(sizeof *copy);
    if (copy == NULL) {
        return NULL;
    }
    *copy = *(const struct row *)type;
    return &copy->type;
}

const struct canopen_family *catalog_canopen_family(const struct valve_type *type)
{
    return ((const struct row *)type)->canopen;
}

const struct j1939_family *catalog_j1939_family(const struct valve_type *type)
{
    return ((const struct row *)type)->j1939;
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

const struct valve_type *catalog_type_of_family(const struct canopen_family *family)
{
    for (size_t i = 0; family != NULL && i < ARRAY_LENGTH(rows); i++) {
        if (rows[i].canopen == family) {
            return &rows[i].type;
        }
    }
    return NULL;
}

const struct valve_type *catalog_type_of_j1939_family(const struct j1939_family *family)
{
    for (size_t i = 0; family != NULL && i < ARRAY_LENGTH(rows); i++) {
        if (rows[i].j1939 == family) {
            return &rows[i].type;
        }
    }
    return NULL;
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
    return bus->protocol == PROTOCOL_J1939 ? &j1939_listener : &canopen_listener;
}

bool catalog_has_nominal_pressure(const struct valve_type *type)
{
    const struct canopen_family *family = catalog_canopen_family(type);
    return family != NULL && family->nominal_pressure.index != 0;
}

size_t catalog_dp_data_size(unsigned telegram)
{
    return process_size(telegram);
}

struct range catalog_dp_range(const struct valve_type *type, size_t value)
{
    return process_range(type, value);
}

double catalog_planned_load(const struct plant_spec *plant, size_t bus)
{
    return fieldbus_protocol_of(&plant->buses[bus])->planned_load(plant, bus);
}
