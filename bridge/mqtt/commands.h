/* Passes commands from `set` topics to the safety rules, and keeps their results for publishing. */
#ifndef BRIDGE_MQTT_COMMANDS_H
#define BRIDGE_MQTT_COMMANDS_H

#include "bridge/mqtt/protocol.h"
#include "bridge/mqtt/set_payload.h"
#include "valve/image/image.h"

#include <jansson.h>

/* Beyond this many unpublished results, new ones are dropped. Commands never are. */
#define MAX_WAITING_RESULTS 256

struct set_message {
    const char *valve; /* as the topic names it */
    const char *payload;
    size_t size;
    enum retained retained;
    int64_t at_us;
    int64_t held_up_us; /* how long the connection may have delayed it */
};

/*
 * A message is ignored if it is empty, which clears a retained one, or if no valve can have its
 * name.
 */
bool set_message_is_ignored(const struct set_message *message);

/*
 * Checks a parsed command, and submits its valid part to the rules. Afterwards the refusal and
 * `has_mode` in `set` show which part that was.
 */
void set_carry_out(struct image *image, enum source source, size_t valve,
                   const struct set_message *message, struct set *set);

struct set_result {
    char valve[NAME_SIZE];
    json_t *payload; /* the receiver releases it */
};

struct mqtt_commands;

/* Returns NULL when out of memory. */
struct mqtt_commands *mqtt_commands_create(struct image *image);
void mqtt_commands_destroy(struct mqtt_commands *commands);

/*
 * Call this from one thread at a time. It only queues. Returns true if there is a result to
 * publish.
 */
bool mqtt_commands_take(struct mqtt_commands *commands, const struct set_message *message);

/* Call this from one other thread. */
bool mqtt_commands_next_result(struct mqtt_commands *commands, struct set_result *result);

#endif
