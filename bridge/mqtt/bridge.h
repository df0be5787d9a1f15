/* The MQTT bridge: JSON topics, served by a client on a thread of its own. */
#ifndef BRIDGE_MQTT_BRIDGE_H
#define BRIDGE_MQTT_BRIDGE_H

#include "bridge/mqtt/client.h"
#include "bridge/mqtt/settings.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

/* Call this once, before the process has a second thread. */
void mqtt_bridge_prepare_process(void);

/* The arguments must outlive the client. It needs no broker to start. Logs why it returns NULL. */
struct client *mqtt_bridge_start(const struct mqtt_settings *settings, struct image *image,
                                 struct journal *journal);

#endif
