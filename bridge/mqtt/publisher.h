/* Decides what is published, and when. It does not use the network, and the time is passed in. */
#ifndef BRIDGE_MQTT_PUBLISHER_H
#define BRIDGE_MQTT_PUBLISHER_H

#include "bridge/mqtt/commands.h"
#include "bridge/mqtt/parameters.h"
#include "bridge/mqtt/protocol.h"
#include "valve/error/journal.h"

struct publisher;

/* Returns NULL when out of memory. */
struct publisher *publisher_create(const struct mqtt_settings *settings, struct image *image,
                                   struct journal *journal, struct mqtt_commands *commands,
                                   struct mqtt_parameters *parameters);
void publisher_destroy(struct publisher *publisher);

/* "<prefix>/<gateway>/" and the rest. */
__attribute__((format(printf, 3, 4))) void
publisher_topic(const struct publisher *publisher, char topic[TOPIC_SIZE], const char *format, ...);

/* There is a new connection: everything is due, and `online` follows the states. */
void publisher_restart(struct publisher *publisher);

/* Held events stay in the outbox, and a history that is too large loses its oldest entries. */
void publisher_set_limits(struct publisher *publisher, struct send_limits limits);

/* The last states are due at once, and `offline` follows everything else. */
void publisher_finish(struct publisher *publisher);
bool publisher_has_finished(const struct publisher *publisher);

/* Gives the next message that is due, without `size`. After false, it checks every valve again. */
bool publisher_next(struct publisher *publisher, struct outgoing *message, int64_t now_us);

#endif
