/* Decides which broker is tried next, after what pause, and on which terms. No system calls. */
#ifndef BRIDGE_MQTT_RECONNECT_H
#define BRIDGE_MQTT_RECONNECT_H

#include "bridge/mqtt/protocol.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A shorter connection counts as a failure, as when a client with the same id keeps taking over. */
#define RECONNECT_STABLE_US INT64_C(5000000)

/* Starts as zeros, except for the count. */
struct reconnect {
    size_t broker_count;
    size_t broker;
    int64_t pause_us;
};

/*
 * Call this after an attempt that was up for `up_us`. Returns the pause. `was_left` is for a broker
 * that works but cannot be used. `jitter` is random, so that many gateways do not retry together.
 */
int64_t reconnect_advance(struct reconnect *reconnect, int64_t up_us, bool was_left,
                          uint16_t jitter);

/* ---- Negotiating the terms ---- */

/*
 * Finds the terms on which a broker accepts the gateway.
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

/* Starts as zeros, except for the version. */
struct negotiation {
    enum mqtt_version version;
    enum negotiation_step step;
    bool lacks_retain;
    bool lacks_qos_1;
    int64_t check_took_us;
};

struct terms negotiation_terms(const struct negotiation *negotiation);

/*
 * Call this after each attempt. Returns true if the same broker is to be tried again at once, on
 * other terms.
 */
bool negotiation_advance(struct negotiation *negotiation, enum attempt_result result,
                         int64_t took_us);

#endif
