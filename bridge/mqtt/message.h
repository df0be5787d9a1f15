/* Messages to and from a broker. */
#ifndef BRIDGE_MQTT_MESSAGE_H
#define BRIDGE_MQTT_MESSAGE_H

#include "bridge/mqtt/settings.h"
#include "valve/spec.h"

/* A prefix or a group, two names, and the words around them. */
#define TOPIC_SIZE (TOPIC_PREFIX_SIZE + 2 * NAME_SIZE + 32)

struct incoming {
    const char *topic;
    const char *payload;
    size_t size;
    bool retained;
    int64_t at_us;
    int64_t held_up_us; /* how much longer than usual the broker's last sign of life is ago */
};

/* True if its topic is the filter, with a name in place of the filter's one `+`. */
bool incoming_matches(const struct incoming *message, const char *filter, char name[NAME_SIZE]);

enum delivery {
    DELIVERY_FLEETING,  /* QoS 0 */
    DELIVERY_LATEST,    /* QoS 0, retained */
    DELIVERY_LASTING,   /* QoS 1, retained */
    DELIVERY_ONCE,      /* QoS 1 */
    DELIVERY_CONFIRMED, /* QoS 1, and counted by connection_take_confirmations */
};

struct outgoing {
    char topic[TOPIC_SIZE];
    char *payload; /* the taker's to free; NULL if there was no memory for it */
    size_t size;
    enum delivery delivery;
};

#endif
