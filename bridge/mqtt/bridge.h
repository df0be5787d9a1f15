/* The MQTT client, on a thread of its own. */
#ifndef BRIDGE_MQTT_BRIDGE_H
#define BRIDGE_MQTT_BRIDGE_H

#include "bridge/mqtt/settings.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

struct mqtt_bridge;

/* Once, before the process has a second thread. */
void mqtt_bridge_prepare_process(void);

/* All three must outlive it. Needs no broker to start. Logs the cause if it returns NULL. */
struct mqtt_bridge *mqtt_bridge_start(const struct mqtt_settings *settings, struct image *image,
                                      struct journal *journal);

/*
 * Publishes the last states, the events that wait and `offline`, for three seconds at most. Takes
 * NULL. False if its thread is stuck, as in a name lookup: image and journal must then stay.
 */
bool mqtt_bridge_stop(struct mqtt_bridge *bridge);

#endif
