/* Takes commands from `set` topics to the safety rules, and keeps their results for publishing. */
#ifndef BRIDGE_MQTT_COMMANDS_H
#define BRIDGE_MQTT_COMMANDS_H

#include "bridge/mqtt/protocol.h"
#include "bridge/mqtt/set.h"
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
    int64_t held_up_us; /* how long the connection may have kept it waiting */
};

/* An empty message is how a retained one is cleared. Nor is an impossible name answered. */
bool set_message_is_void(const struct set_message *message);

/*
 * Judges a command that has been read, and hands the rules what counts of it. Its refusal and
 * `has_mode` then tell what that was.
 */
void set_carry_out(struct image *image, enum source source, size_t valve,
                   const struct set_message *message, struct set *set);

struct set_result {
    char valve[NAME_SIZE];
    json_t *payload; /* the taker's to release */
};

struct mqtt_commands;

/* NULL when out of memory. */
struct mqtt_commands *mqtt_commands_create(struct image *image);
void mqtt_commands_destroy(struct mqtt_commands *commands);

/* From one thread at a time. It only queues. True if there is a result to publish. */
bool mqtt_commands_take(struct mqtt_commands *commands, const struct set_message *message);

/* From one other thread. */
bool mqtt_commands_next_result(struct mqtt_commands *commands, struct set_result *result);

#endif
