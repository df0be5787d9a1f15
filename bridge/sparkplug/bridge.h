/* The Sparkplug B edge node, with a connection and a thread of its own. */
#ifndef BRIDGE_SPARKPLUG_BRIDGE_H
#define BRIDGE_SPARKPLUG_BRIDGE_H

#include "bridge/mqtt/client.h"
#include "bridge/sparkplug/settings.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

/*
 * Call mqtt_bridge_prepare_process first. The arguments must outlive the client. It needs no broker
 * to start. Logs the cause if it returns NULL.
 */
struct client *sparkplug_bridge_start(const struct sparkplug_settings *settings,
                                      struct image *image, struct journal *journal);

#endif
