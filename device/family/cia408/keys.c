/* The part of the configuration that only a CiA 408 valve has: its PDOs and its heartbeat id. */
#include "device/family/generic/keys.h"
#include "can/canopen/ids.h"

#include "base/array.h"
#include "device/family/cia408/cia408.h"
#include "eds/pdo.h"

#include <limits.h>

#define FRAME_BYTES 8

#define SET_POINT 0x6300
#define ACTUAL_VALUE 0x6301
#define PRESSURE_SET_POINT 0x6380

/* ---- PDOs, for the planned bus load ---- */

/* The PDOs of one direction that the driver may use. Two are needed if none has everything. */
static unsigned plan_direction(struct generic_spec *spec, bool is_received)
{
    uint16_t position = is_received ? SET_POINT : ACTUAL_VALUE;
    const uint16_t indices[] = {is_received ? CONTROL_WORD.index : STATUS_WORD.index, position,
                                position + (PRESSURE_SET_POINT - SET_POINT)};
    unsigned with_any = 0;
    unsigned with_all = UINT_MAX;
    for (size_t i = 0; i < ARRAY_LENGTH(indices); i++) {
        unsigned holders = eds_pdos_with(spec->eds, is_received, indices[i]);
        with_any |= holders;
        with_all &= holders != 0 ? holders : UINT_MAX;
    }
    spec->traffic.pdo_count = with_all == 0 ? 2 : spec->traffic.pdo_count;
    return with_any;
}

/* The length of the longest PDO. `used` has a bit for each, as eds_pdos_with gives it. */
static unsigned most_bits(const struct eds *eds, bool is_received, unsigned used)
{
    unsigned most = 0;
    for (unsigned number = 1; number <= GENERIC_PDOS; number++) {
        struct eds_pdo pdo;
        bool is_used =
            (used >> (number - 1) & 1) != 0 && eds_get_pdo(eds, is_received, number, &pdo);
        unsigned bits = 0;
        for (size_t i = 0; is_used && i < pdo.count; i++) {
            bits += pdo.mapped[i].bits;
        }
        most = bits > most ? bits : most;
    }
    return most;
}

/* Without a file, one full frame each way is planned for. */
static void plan_pdos(struct generic_spec *spec)
{
    spec->traffic.pdo_count = 1;
    unsigned sent = most_bits(spec->eds, false, plan_direction(spec, false));
    unsigned received = most_bits(spec->eds, true, plan_direction(spec, true));
    unsigned longest = sent > received ? sent : received;
    unsigned length = (longest + 7) / 8;
    spec->traffic.pdo_length = length == 0 || length > FRAME_BYTES ? FRAME_BYTES : length;
}

static bool has_object(const struct eds *eds, uint16_t index)
{
    return eds_find(eds, index, 0) != NULL || eds_find(eds, index, 1) != NULL;
}

static bool read_type(const struct valve_keys *keys)
{
    if (catalog_family_of(keys->valve->type)->keys != &cia408_keys) {
        return true; /* the sensor's hook refuses the shared keys to other types */
    }
    struct generic_store *store = generic_read_keys(keys);
    if (store == NULL) {
        return false;
    }
    const struct eds *eds = store->spec.eds;
    bool has_set_point = has_object(eds, SET_POINT) || has_object(eds, PRESSURE_SET_POINT);
    if (eds != NULL && (!has_object(eds, STATUS_WORD.index) || !has_set_point)) {
        report_mistake(keys->source->report, keys->own[GENERIC_EDS].line,
                       "this file describes no CiA 408 valve: it lacks the status word 0x6041, or "
                       "a set-point 0x6300 or 0x6380; give the valve's own file");
        return false;
    }
    plan_pdos(&store->spec);
    return generic_read_valve_values(keys, store);
}

/* ---- The node ids under which the gateway sends heartbeats ---- */

static bool is_described(const struct valve_spec *valve)
{
    return valve->settings != NULL && valve->type->is_described;
}

static bool is_taken(const struct plant_spec *plant, const struct valve_spec *valve, unsigned id)
{
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *other = &plant->valves[i];
        bool has_id =
            other != valve && is_described(other) && generic_spec_of(other)->heartbeat_id == id;
        if (other->bus == valve->bus && (other->address == id || has_id)) {
            return true;
        }
    }
    return false;
}

static bool is_usual_for_another(const struct plant_spec *plant, const struct valve_spec *valve,
                                 unsigned id)
{
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *other = &plant->valves[i];
        bool needs_id = is_described(other) && valve_type_takes_commands(other->type);
        if (other->bus == valve->bus && needs_id &&
            generic_usual_heartbeat_id(other->address) == id) {
            return true;
        }
    }
    return false;
}

/* 0 if none is free. */
static uint8_t choose_id(const struct plant_spec *plant, const struct valve_spec *valve)
{
    uint8_t id = generic_usual_heartbeat_id(valve->address);
    if (id >= 1 && id <= MAX_NODE_ID && !is_taken(plant, valve, id)) {
        return id;
    }
    id = MAX_NODE_ID;
    while (id > 0 && (is_taken(plant, valve, id) || is_usual_for_another(plant, valve, id))) {
        id--;
    }
    return id;
}

/* Each valve has its own id. A shared one would feed the watchdog of a valve that is given up. */
static void assign_heartbeats(const struct valve_keys *all)
{
    for (size_t i = 0; i < all->plant->valve_count; i++) {
        const struct valve_spec *valve = all[i].valve;
        if (!is_described(valve) || valve->bus == NO_BUS || valve->control == SOURCE_NONE) {
            continue;
        }
        struct generic_spec *spec = (struct generic_spec *)valve->settings;
        if (spec->heartbeat_id == 0 || valve->type->is_sensor) {
            spec->heartbeat_id = choose_id(all->plant, valve);
        } else if (is_taken(all->plant, valve, spec->heartbeat_id)) {
            report_mistake(all->source->report, all[i].own[GENERIC_HEARTBEAT_ID].line,
                           "heartbeat_id %u is a device's address or another valve's heartbeat_id; "
                           "give a node id that is free",
                           spec->heartbeat_id);
        }
    }
}

const struct family_keys cia408_keys = {generic_options, GENERIC_KEY_COUNT, .read_type = read_type,
                                        .read_plant = assign_heartbeats,
                                        .release = generic_release};
