/* MQTT itself: messages to and from a broker, the options of a connection, and reason codes. */
#ifndef BRIDGE_MQTT_PROTOCOL_H
#define BRIDGE_MQTT_PROTOCOL_H

#include "bridge/mqtt/settings.h"
#include "valve/spec.h"

#include <stddef.h>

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
    int64_t held_up_us; /* how long the broker's next sign of life is overdue */
};

/* Returns true if its topic is the filter, with a name in place of the filter's one `+`. */
bool incoming_matches(const struct incoming *message, const char *filter, char name[NAME_SIZE]);

enum delivery {
    DELIVERY_PLAIN,           /* QoS 0 */
    DELIVERY_RETAINED,        /* QoS 0, retained */
    DELIVERY_RETAINED_STATUS, /* QoS 1, retained: the status of this connection */
    DELIVERY_STATUS,          /* QoS 1: likewise, but not retained */
    DELIVERY_ANSWER,          /* QoS 1, and sent again on the next connection if need be */
    DELIVERY_CONFIRMED,       /* QoS 1: an event, which its role keeps until it is confirmed */
    DELIVERY_COUNT,
};

static inline bool delivery_is_acknowledged(enum delivery delivery)
{
    return delivery != DELIVERY_PLAIN && delivery != DELIVERY_RETAINED;
}

static inline bool delivery_is_retained(enum delivery delivery)
{
    return delivery == DELIVERY_RETAINED || delivery == DELIVERY_RETAINED_STATUS;
}

/* Limits for the next message. Zeros allow everything. */
struct send_limits {
    bool holds_events;    /* no DELIVERY_CONFIRMED message may come now */
    uint32_t packet_size; /* the broker's maximum, for a message that can be shortened */
};

/* Whether messages get through on a connection. */
enum publishing {
    PUBLISHING_UNKNOWN, /* nothing has been acknowledged or refused yet */
    PUBLISHING_OPEN,
    PUBLISHING_BLOCKED,
};

struct outgoing {
    char topic[TOPIC_SIZE];
    char *payload; /* the receiver frees it; NULL when out of memory */
    size_t size;
    enum delivery delivery;
};

/* The size of its PUBLISH packet under MQTT 5, in bytes. */
size_t outgoing_packet_size(const struct outgoing *message, int qos);

/* ---- What one attempt to connect asks of a broker, and what the broker allows ---- */

#define MAX_SUBSCRIPTIONS 4

struct will {
    const char *topic;
    const void *payload;
    size_t size;
    bool is_retained;
};

/* The options that can differ between two attempts on one broker. */
struct terms {
    bool is_version_5;
    bool is_check; /* only tests whether the broker accepts it; no subscriptions */
    bool may_retain_will;
    int will_qos;
    int64_t timeout_us; /* for the CONNACK */
};

/* The texts must outlive the connection. */
struct connection_plan {
    const struct client_settings *settings;
    const struct endpoint *broker;
    const char *client_id;
    struct terms terms;
    struct will will;
    const char *subscriptions[MAX_SUBSCRIPTIONS]; /* NULL after the last */
    int wakeup_fd;                                /* signalled when the client's thread has work */
    /* Called on a thread of Paho's, which holds its global lock: it may only queue. */
    void (*received)(void *context, const struct incoming *message);
    void *context;
};

/* The limits in an MQTT 5 CONNACK. A limit that the broker does not state is at its maximum. */
struct broker_limits {
    uint32_t receive_maximum;
    uint32_t packet_size;
    bool has_qos_1;
    bool has_retain;
};

enum attempt_result {
    ATTEMPT_UNREACHED, /* its CONNECT packet has certainly not been sent */
    ATTEMPT_UNCLEAR,   /* it failed in a way that both an old broker and an outage can cause */
    ATTEMPT_NO_VERSION,
    ATTEMPT_NO_RETAINED_WILL,
    ATTEMPT_NO_WILL_QOS,
    ATTEMPT_REFUSED,  /* for another reason */
    ATTEMPT_ACCEPTED, /* it came up, whatever happened later */
};

/* ---- What a broker's reason codes mean ---- */

#define REASON_SUCCESS 0x00
#define REASON_UNSPECIFIED 0x80 /* the lowest that is a failure */
#define REASON_NOT_AUTHORIZED 0x87
#define REASON_PACKET_TOO_LARGE 0x95

struct reason_text {
    char text[160];
};

static inline bool reason_is_failure(uint8_t reason)
{
    return reason >= REASON_UNSPECIFIED;
}

/* Its name, its number and what to check, for a PUBACK, a SUBACK or a DISCONNECT. */
struct reason_text reason_explain(uint8_t reason);

/* For a CONNACK of either version that is not 0. */
struct reason_text reason_explain_connack(uint8_t code, bool is_version_5);
enum attempt_result reason_judge_connack(uint8_t code);

#endif
