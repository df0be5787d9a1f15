/*
 * Finds the terms on which a broker accepts the gateway. Pure.
 *
 * An old broker may close the connection or stay silent when it is offered MQTT 5. So does any
 * broker during an outage. To tell the two apart, the gateway checks that 3.1.1 is accepted, and
 * then offers MQTT 5 a second time. Nothing is remembered beyond one connection.
 */
#ifndef BRIDGE_MQTT_NEGOTIATION_H
#define BRIDGE_MQTT_NEGOTIATION_H

#include "bridge/mqtt/attempt.h"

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
