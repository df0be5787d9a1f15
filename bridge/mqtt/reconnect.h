/* Which broker is tried next, and after what pause. Pure. */
#ifndef BRIDGE_MQTT_RECONNECT_H
#define BRIDGE_MQTT_RECONNECT_H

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

#endif
