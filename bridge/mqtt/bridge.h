/* The MQTT client, on a thread of its own. */
#ifndef BRIDGE_MQTT_BRIDGE_H
#define BRIDGE_MQTT_BRIDGE_H

#include "bridge/mqtt/client.h"
#include "bridge/mqtt/settings.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

/* Once, before the process has a second thread. */
void mqtt_bridge_prepare_process(void);

/* All three must outlive it. Needs no broker to start. Logs the cause if it returns NULL. */
struct client *mqtt_bridge_start(const struct mqtt_settings *settings, struct image *image,
                                 struct journal *journal);

#endif
