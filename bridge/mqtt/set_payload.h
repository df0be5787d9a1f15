/* Reads the payload of a `set` topic. */
#ifndef BRIDGE_MQTT_SET_PAYLOAD_H
#define BRIDGE_MQTT_SET_PAYLOAD_H

#include "valve/command.h"

#include <jansson.h>

#define SET_MAX_BYTES 4096
#define SET_ERROR_SIZE 240

struct set {
    bool has_mode;
    struct command command;
    bool has_values; /* they count even without a mode */
    bool reset;
    bool triggers;
    json_t *id;           /* the caller's to release; NULL if there is none */
    enum refusal refusal; /* of the first thing that is wrong; a stop among the rest still counts */
    char error[SET_ERROR_SIZE];
};

static inline bool set_is_stop(const struct set *set)
{
    return set->has_mode && mode_is_stop(set->command.mode);
}

/* It checks the form, not the limits. With a NULL `type` it only finds the id. */
void set_parse(const struct valve_type *type, const char *payload, size_t size, struct set *set);

/*
 * Any JSON, for the caller to release. Returns NULL if it is none or too long; `why` calls it a
 * `noun`.
 */
json_t *set_load(const char *noun, const char *payload, size_t size, char why[SET_ERROR_SIZE]);

/* Does nothing if it has been refused already. */
__attribute__((format(printf, 3, 4))) void set_refuse(struct set *set, enum refusal refusal,
                                                      const char *format, ...);

#endif
