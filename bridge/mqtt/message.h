/* Messages to and from a broker. */
#ifndef BRIDGE_MQTT_MESSAGE_H
#define BRIDGE_MQTT_MESSAGE_H

#include "bridge/mqtt/settings.h"
#include "valve/spec.h"

/* A prefix or a group, two names, and the words around them. */
#define TOPIC_SIZE (TOPIC_PREFIX_SIZE + 2 * NAME_SIZE + 32)

/* Whether a message has the retain flag, and why. MQTT 3.1.1 knows only the first two. */
enum retained {
    RETAINED_NO,
    RETAINED_LEFT_OVER, /* the broker had kept it from before the subscription */
    RETAINED_UNSURE,    /* so soon after the subscription that it may be either */
    RETAINED_LIVE,      /* it has just been published so */
};

struct incoming {
    const char *topic;
    const char *payload;
    size_t size;
    enum retained retained;
    int64_t at_us;
    int64_t held_up_us; /* how much longer than usual the broker's last sign of life is ago */
};

/* True if its topic is the filter, with a name in place of the filter's one `+`. */
bool incoming_matches(const struct incoming *message, const char *filter, char name[NAME_SIZE]);

enum delivery {
    DELIVERY_FLEETING,  /* QoS 0 */
    DELIVERY_LATEST,    /* QoS 0, retained */
    DELIVERY_LASTING,   /* QoS 1, retained: the status of this connection */
    DELIVERY_ONCE,      /* QoS 1: likewise, but not retained */
    DELIVERY_ANSWER,    /* QoS 1, and sent again on the next connection if need be */
    DELIVERY_CONFIRMED, /* QoS 1: an event, which its role keeps until it is confirmed */
    DELIVERY_COUNT,
};

static inline bool delivery_is_acknowledged(enum delivery delivery)
{
    return delivery != DELIVERY_FLEETING && delivery != DELIVERY_LATEST;
}

static inline bool delivery_is_retained(enum delivery delivery)
{
    return delivery == DELIVERY_LATEST || delivery == DELIVERY_LASTING;
}

/* What the next message must keep to. Zeros allow everything. */
struct restraint {
    bool holds_events;    /* no DELIVERY_CONFIRMED message may come now */
    uint32_t packet_size; /* the broker's maximum, for a message that can be shortened */
};

/* Whether messages get through on a connection. */
enum passage {
    PASSAGE_UNKNOWN, /* nothing has been acknowledged or refused yet */
    PASSAGE_OPEN,
    PASSAGE_BLOCKED,
};

struct outgoing {
    char topic[TOPIC_SIZE];
    char *payload; /* the taker's to free; NULL if there was no memory for it */
    size_t size;
    enum delivery delivery;
};

/* Of its PUBLISH under MQTT 5, in bytes. */
size_t outgoing_packet_size(const struct outgoing *message, int qos);

#endif
