/*
 * One attempt to connect to a broker, and the connection that comes of it, on Paho. Each has a new
 * handle and a clean session, so nothing from an earlier one is replayed in either direction.
 *
 * All calls are for one thread, and any of them can block for as long as a name lookup takes.
 */
#ifndef BRIDGE_MQTT_CONNECTION_H
#define BRIDGE_MQTT_CONNECTION_H

#include "bridge/mqtt/message.h"

#include <stddef.h>

#define MAX_SUBSCRIPTIONS 4

/* With QoS 1. */
struct will {
    const char *topic;
    const void *payload;
    size_t size;
    bool is_retained;
};

/* The texts must outlive the connection. */
struct connection_plan {
    const struct client_settings *settings;
    const struct endpoint *broker;
    const char *client_id;
    struct will will;
    const char *subscriptions[MAX_SUBSCRIPTIONS]; /* one at least; NULL for the rest */
    int wakeup_fd;                                /* signalled when there is something to look at */
    /* Called on a thread of Paho's, which holds its global lock: it may only queue. */
    void (*received)(void *context, const struct incoming *message);
    void *context;
};

enum connection_state {
    CONNECTION_OPENING,
    CONNECTION_UP,
    CONNECTION_FAILED,
};

struct connection;

/* Before the process has a second thread. */
void connection_prepare_process(void);

/* NULL when out of memory. */
struct connection *connection_open(const struct connection_plan *plan);

/* Unless `politely`, the broker is left to publish the will. */
void connection_close(struct connection *connection, bool politely);

/* Call it every few tens of milliseconds. */
enum connection_state connection_advance(struct connection *connection, int64_t now_us);

/* Why it has failed, and what to try. */
const char *connection_failure(struct connection *connection);

/* False if its CONNECT packet has certainly not been sent. */
bool connection_has_reached_broker(struct connection *connection);

/* True if the broker has refused the subscription with that index. */
bool connection_is_deaf(struct connection *connection, size_t subscription);

/* False while the broker is behind. Nothing is published then, so nothing piles up. */
bool connection_has_room(struct connection *connection, int64_t now_us);
bool connection_is_drained(struct connection *connection);

void connection_publish(struct connection *connection, const struct outgoing *message);

/* How many DELIVERY_CONFIRMED messages have been acknowledged, in order, since the last call. */
unsigned connection_take_confirmations(struct connection *connection);

#endif
