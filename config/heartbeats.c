/*
 * The node ids under which the gateway sends heartbeats. Each valve has its own, since a shared one
 * would feed a valve that the gateway no longer commands.
 */
#include "config/eds.h"

#define MAX_NODE_ID 127

static struct generic_store *store_of(const struct loader *loader, const struct valve_spec *valve)
{
    struct generic_store *store = loader->config->generics;
    while (store != NULL && &store->spec != valve->generic) {
        store = store->next;
    }
    return store;
}

static bool is_taken(const struct plant_spec *plant, const struct valve_spec *valve, unsigned id)
{
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *other = &plant->valves[i];
        bool beats = other != valve && other->generic != NULL && other->generic->heartbeat_id == id;
        if (other->bus == valve->bus && (other->address == id || beats)) {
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
        bool may_beat = other->generic != NULL && valve_type_takes_commands(other->type);
        if (other->bus == valve->bus && may_beat &&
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

void generic_assign_heartbeats(struct loader *loader)
{
    const struct plant_spec *plant = &loader->config->plant;
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        struct generic_store *store = store_of(loader, valve);
        if (store == NULL || valve->bus == NO_BUS || valve->control == SOURCE_NONE) {
            continue;
        }
        if (store->heartbeat_line == 0) {
            store->spec.heartbeat_id = choose_id(plant, valve);
        } else if (is_taken(plant, valve, store->spec.heartbeat_id)) {
            report_mistake(loader->source.report, store->heartbeat_line,
                           "heartbeat_id %u is a device's address or another valve's heartbeat_id; "
                           "give a node id that is free",
                           store->spec.heartbeat_id);
        }
    }
}
