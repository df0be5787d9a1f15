/* The Modbus TCP server, on a thread of its own. */
#ifndef BRIDGE_MODBUS_SERVER_H
#define BRIDGE_MODBUS_SERVER_H

#include "bridge/modbus/settings.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

struct modbus_server;

/* The arguments must outlive it. Logs the cause and returns NULL if it cannot listen. */
struct modbus_server *modbus_server_start(const struct modbus_settings *settings,
                                          struct image *image, struct journal *journal);

#define MODBUS_MAX_CLIENTS 72

struct modbus_client {
    struct ip_address address;
    bool is_connected;
    bool may_write;
    int64_t heard_at_us; /* its last whole request, or its start */
    int64_t wrote_at_us; /* NEVER before its first permitted write */
};

/* For any thread: writes those that are connected, and returns how many. */
size_t modbus_server_clients(const struct modbus_server *server,
                             struct modbus_client clients[MODBUS_MAX_CLIENTS]);

/* Takes a struct modbus_server, or NULL. Always returns true: its thread cannot get stuck. */
bool modbus_server_stop(void *running);

#endif
