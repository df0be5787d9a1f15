/* The configuration file, read and checked. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "base/net.h"
#include "bridge/http/settings.h"
#include "bridge/modbus/settings.h"
#include "bridge/mqtt/settings.h"
#include "bridge/sparkplug/settings.h"
#include "can/link/address.h"
#include "valve/spec.h"

#include <limits.h>
#include <stdint.h>
#include <stdio.h>

/* Paths are absolute. */
struct config {
    struct plant_spec plant;
    struct link_address links[MAX_BUSES]; /* of plant.buses */
    char state_dir[PATH_MAX];
    char file[PATH_MAX];
    char socket[PATH_MAX];
    uint32_t history_events;
    uint32_t recordings;
    struct modbus_settings modbus;
    struct mqtt_settings mqtt;
    struct sparkplug_settings sparkplug;
    struct http_settings http;
};

/*
 * Writes every mistake to `report`, as `FILE:LINE: ...`, and returns NULL if there was one. A line
 * `FILE:LINE: warning: ...` is no mistake.
 */
struct config *config_load(const char *path, FILE *report);

/* The same for text in memory. `path` names it in messages, and anchors relative paths. */
struct config *config_parse(const char *path, const char *text, size_t size, FILE *report);

/*
 * For `valvectl scan`, which offers valves to add: why the loader would refuse the last valve of a
 * plant that is good without it, or NULL. Its name, slot and address are not checked.
 */
const char *config_check_last_valve(const struct plant_spec *plant);

/* The first valve before the one at `index` that has the same name, in any case; or NULL. */
const struct valve_spec *config_find_namesake(const struct plant_spec *plant, size_t index);

/* Takes NULL. */
void config_free(struct config *config);

#endif
