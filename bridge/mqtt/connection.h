/*
 * One attempt to connect to a broker, and the resulting connection. Each has a new Paho handle and
 * a clean session, so neither Paho nor the broker replays anything.
 *
 * All calls are for one thread, and any of them can block for as long as a name lookup takes.
 */
#ifndef BRIDGE_MQTT_CONNECTION_H
#define BRIDGE_MQTT_CONNECTION_H

#include "bridge/mqtt/protocol.h"

enum connection_state {
    CONNECTION_OPENING,
    CONNECTION_UP,
    CONNECTION_FAILED,
};

struct puback {
    int packet_id;
    uint8_t reason;
};

struct connection;

/* Returns NULL when out of memory. */
struct connection *connection_open(const struct connection_plan *plan);

/* Without a DISCONNECT packet, the broker publishes the will. */
void connection_close(struct connection *connection, bool sends_disconnect);

/* Call it every few tens of milliseconds. */
enum connection_state connection_advance(struct connection *connection, int64_t now_us);

/* Marks the connection as failed. Only the first cause is kept. */
void connection_fail(struct connection *connection, const char *why);

/* Why it has failed, and what to try. */
const char *connection_failure(struct connection *connection);

enum attempt_result connection_result(struct connection *connection);

/* ---- Once it is up ---- */

struct broker_limits connection_limits(struct connection *connection);

/* The reason code of the last SUBACK for the subscription with that index. */
uint8_t connection_subscription(struct connection *connection, size_t index);

/* The broker has read all that was published before this time, and could have answered it. */
int64_t connection_read_until(struct connection *connection, int64_t now_us);

/* Returns false while the broker is behind. Nothing is published then, so nothing piles up. */
bool connection_has_room(struct connection *connection, int64_t now_us);
bool connection_is_drained(struct connection *connection);

/* Returns false if it is beyond the broker's Maximum Packet Size. */
bool connection_can_carry(struct connection *connection, const struct outgoing *message);

/* Only while there is room. Returns the packet id that its PUBACK will have, or 0 for QoS 0. */
int connection_publish(struct connection *connection, const struct outgoing *message);

/* In the order of their arrival. */
bool connection_take_puback(struct connection *connection, struct puback *puback);

#endif
