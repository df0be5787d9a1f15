/* Turns `parameter/request` messages into jobs, one at a time for each valve, and into replies. */
#ifndef BRIDGE_MQTT_PARAMETERS_H
#define BRIDGE_MQTT_PARAMETERS_H

#include "bridge/mqtt/commands.h"

/* Beyond this many requests without a reply, more are refused, and beyond twice as many dropped. */
#define MAX_WAITING_REQUESTS 512

/* A request that has not begun by then is refused, so that no write comes as a surprise. */
#define REQUEST_TIMEOUT_S 60

struct mqtt_parameters;

/* NULL when out of memory. */
struct mqtt_parameters *mqtt_parameters_create(struct image *image, bool may_write);
void mqtt_parameters_destroy(struct mqtt_parameters *parameters);

/* From one thread at a time. It only queues. True if there is something to do. */
bool mqtt_parameters_take(struct mqtt_parameters *parameters, const struct set_message *message);

/* From one other thread, and often: it also begins the jobs. A valve's replies are in order. */
bool mqtt_parameters_next_reply(struct mqtt_parameters *parameters, struct set_result *reply,
                                int64_t now_us);

#endif
