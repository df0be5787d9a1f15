/* Which broker is tried next, and after what pause. Pure. */
#ifndef BRIDGE_MQTT_RECONNECT_H
#define BRIDGE_MQTT_RECONNECT_H

#include "bridge/mqtt/protocol.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A connection that ends sooner was no success, as when a twin takes it over again and again. */
#define RECONNECT_STABLE_US INT64_C(5000000)

/* Starts as zeros, but for the count. */
struct reconnect {
    size_t broker_count;
    size_t broker;
    int64_t pause_us;
};

/*
 * Moves on after an attempt that was up for so long, and returns the pause. `was_left` is for a
 * broker that works, but is of no use. `chance` is random, so that a fleet does not return in step.
 */
int64_t reconnect_advance(struct reconnect *reconnect, int64_t up_us, bool was_left,
                          uint16_t chance);

/* ---- Negotiating the terms ---- */

/*
 * Finds the terms on which a broker accepts the gateway. Pure.
 *
 * An old broker may close the connection or stay silent when it is offered MQTT 5. So does any
 * broker during an outage. To tell the two apart, the gateway checks that 3.1.1 is accepted, and
 * then offers MQTT 5 a second time. Nothing is remembered beyond one connection.
 */

enum negotiation_step {
    NEGOTIATION_FIRST_OFFER,
    NEGOTIATION_CHECK,
    NEGOTIATION_SECOND_OFFER,
    NEGOTIATION_FALLBACK,
};

/* Starts as zeros, but for the version. */
struct negotiation {
    enum mqtt_version version;
    enum negotiation_step step;
    bool lacks_retain;
    bool lacks_qos_1;
    int64_t check_took_us;
};

struct terms negotiation_terms(const struct negotiation *negotiation);

/* After each attempt. True if the same broker is to be tried again at once, on other terms. */
bool negotiation_advance(struct negotiation *negotiation, enum attempt_result result,
                         int64_t took_us);

#endif
