/* The Modbus TCP server, on a thread of its own. */
#ifndef BRIDGE_MODBUS_SERVER_H
#define BRIDGE_MODBUS_SERVER_H

#include "bridge/modbus/settings.h"
#include "valve/image.h"
#include "valve/journal.h"

struct modbus_server;

/* All three must outlive it. Logs the cause and returns NULL if it cannot listen. */
struct modbus_server *modbus_server_start(const struct modbus_settings *settings,
                                          struct image *image, struct journal *journal);

/* Takes NULL. */
void modbus_server_stop(struct modbus_server *server);

#endif
