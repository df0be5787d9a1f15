/* Decodes the payloads that arrive: DCMD, NCMD and a primary host's STATE. */
#ifndef BRIDGE_SPARKPLUG_DECODE_H
#define BRIDGE_SPARKPLUG_DECODE_H

#include "bridge/mqtt/set_payload.h"

#include <stdbool.h>
#include <stddef.h>

/* A command that is too long is still searched for a stop, up to this size. */
#define STOP_SEARCH_BYTES 65536

#define SET_FOLDER "set"
#define REBIRTH_METRIC "Node Control/Rebirth"
#define KEEP_ALIVE_METRIC "Node Control/Keep Alive"

/*
 * Writes a DCMD's metrics into `set->command`, which holds the command so far. The rest of `set`
 * starts as zeros. It checks the form, not the limits. Returns a bit for each of the type's values
 * that the DCMD names, valid or not.
 */
unsigned decode_device_command(const struct valve_type *type, const char *payload, size_t size,
                               struct set *set);

struct node_command {
    bool rebirth;
    bool keep_alive;
};

struct node_command decode_node_command(const char *payload, size_t size);

/* ---- Follows a primary host's STATE messages on one broker ---- */

enum host_state {
    HOST_AWAITED,
    HOST_ONLINE,
    HOST_GONE, /* for the rest of this connection */
};

/* Starts as zeros with each connection, since a host uses another timestamp on each broker. */
struct host {
    enum host_state state;
    double time_ms;
};

/* Returns false if the payload is no STATE of Sparkplug 3.0. */
bool decode_host_state(struct host *host, const char *payload, size_t size);

#endif
