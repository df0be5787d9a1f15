/* The buses and valves that `trace` knows: from a configuration file, from the daemon, or none. */
#ifndef CLI_COMMAND_TRACE_PLANT_H
#define CLI_COMMAND_TRACE_PLANT_H

#include "cli/session.h"
#include "config/config.h"
#include "device/listen/decoder.h"

/* All zeros is a plant without buses. */
struct scene {
    struct config *config; /* from the daemon, it has only what decoding needs */
    json_t *reply;         /* the daemon's, or NULL */
    struct config *lender; /* the daemon's file, for the valves that only it describes; or NULL */
    size_t bus;
    const struct valve_spec *valve; /* the only one to show, or NULL */
    struct decoder *decoder;
};

/* Returns NULL if that worked, and else the refusal. */
json_t *scene_ask_daemon(struct scene *scene, struct session *session);

/* Sets `bus`, and `valve` if that is what it names. Returns false if it names neither. */
bool scene_find(struct scene *scene, const char *name);

/* Sets `bus` to the one that a log's interface is named after, or to the only CAN bus. */
bool scene_guess_bus(struct scene *scene, const char *interface);

/* Creates the decoder, once `bus` is chosen. Returns false when out of memory. */
bool scene_begin(struct scene *scene);
void scene_release(struct scene *scene);

/* Returns "" if there is no bus. */
const char *scene_bus_name(const struct scene *scene);
bool scene_is_on_can(const struct scene *scene, size_t bus);

#endif
