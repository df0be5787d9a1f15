/* What a primary host's STATE messages on one broker have said. Pure. */
#ifndef BRIDGE_SPARKPLUG_HOST_H
#define BRIDGE_SPARKPLUG_HOST_H

#include <stdbool.h>
#include <stddef.h>

enum host_state {
    HOST_AWAITED,
    HOST_ONLINE,
    HOST_GONE, /* for the rest of this connection */
};

/* Starts as zeros with each connection: a host stamps each broker with a time of its own. */
struct host {
    enum host_state state;
    double time_ms;
};

/* False if the payload is no STATE of Sparkplug 3.0. */
bool host_hear(struct host *host, const char *payload, size_t size);

#endif
