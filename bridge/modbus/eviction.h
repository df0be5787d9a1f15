/* Who has to go when a client comes and the server is full. */
#ifndef BRIDGE_MODBUS_EVICTION_H
#define BRIDGE_MODBUS_EVICTION_H

#include "bridge/modbus/connection.h"
#include "bridge/modbus/server.h"

/*
 * A free place, or that of a client to drop, or NULL. A client that has written after
 * `active_since_us` is never dropped.
 */
struct connection *eviction_choose(struct connection clients[MODBUS_MAX_CLIENTS],
                                   const struct ip_address *newcomer, int64_t active_since_us);

#endif
