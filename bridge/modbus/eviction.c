#include "bridge/modbus/eviction.h"

#include "base/clock.h"

#include <string.h>

/*
 * An address with so many connections is a crowd. It gets none of the places beyond the common ones
 * and pushes out only crowds, so a client that leaks connections cannot lock out a PLC.
 */
#define CROWD 16
#define COMMON_EVICTION 64

static bool is_crowd(const struct connection *clients, const struct ip_address *address)
{
    size_t count = 0;
    for (size_t i = 0; i < MODBUS_MAX_CLIENTS && count < CROWD; i++) {
        if (clients[i].fd >= 0 && memcmp(&clients[i].peer.address, address, sizeof *address) == 0) {
            count++;
        }
    }
    return count == CROWD;
}

/* NULL if `limit` places are taken. */
static struct connection *find_free(struct connection *clients, size_t limit)
{
    struct connection *place = NULL;
    size_t taken = 0;
    for (size_t i = 0; i < MODBUS_MAX_CLIENTS; i++) {
        if (clients[i].fd >= 0) {
            taken++;
        } else if (place == NULL) {
            place = &clients[i];
        }
    }
    return taken < limit ? place : NULL;
}

static struct connection *find_idlest(struct connection *clients, int64_t active_since_us,
                                      bool only_in_crowds)
{
    struct connection *idlest = NULL;
    for (struct connection *client = clients; client < clients + MODBUS_MAX_CLIENTS; client++) {
        bool writes = client->wrote_at_us != NEVER && client->wrote_at_us > active_since_us;
        bool is_idler = idlest == NULL || client->heard_at_us < idlest->heard_at_us;
        if (client->fd >= 0 && !writes && is_idler &&
            (!only_in_crowds || is_crowd(clients, &client->peer.address))) {
            idlest = client;
        }
    }
    return idlest;
}

struct connection *eviction_choose(struct connection clients[MODBUS_MAX_CLIENTS],
                                   const struct ip_address *newcomer, int64_t active_since_us)
{
    struct connection *place = find_free(clients, COMMON_EVICTION);
    if (place == NULL) {
        place = find_idlest(clients, active_since_us, true);
    }
    if (place != NULL || is_crowd(clients, newcomer)) {
        return place;
    }
    place = find_free(clients, MODBUS_MAX_CLIENTS);
    return place != NULL ? place : find_idlest(clients, active_since_us, false);
}
