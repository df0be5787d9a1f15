/* Carries out `parameter/request` messages, one at a time for each valve, and makes the replies. */
#ifndef BRIDGE_MQTT_PARAMETERS_H
#define BRIDGE_MQTT_PARAMETERS_H

#include "bridge/mqtt/commands.h"

/*
 * Beyond this many unanswered requests, new ones are refused. Beyond twice as many, they are
 * dropped.
 */
#define MAX_WAITING_REQUESTS 512

/* A request that has not begun by then is refused, so that no write happens unexpectedly late. */
#define REQUEST_TIMEOUT_S 60

struct mqtt_parameters;

/* Returns NULL when out of memory. */
struct mqtt_parameters *mqtt_parameters_create(struct image *image, bool may_write);
void mqtt_parameters_destroy(struct mqtt_parameters *parameters);

/* Call this from one thread at a time. It only queues. Returns true if there is something to do. */
bool mqtt_parameters_take(struct mqtt_parameters *parameters, const struct set_message *message);

/*
 * Call this often, from one other thread: it also begins requests. A valve's replies are in order.
 */
bool mqtt_parameters_next_reply(struct mqtt_parameters *parameters, struct set_result *reply,
                                int64_t now_us);

#endif
