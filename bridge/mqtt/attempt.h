/* What one attempt to connect asks of a broker, and what the broker allows. */
#ifndef BRIDGE_MQTT_ATTEMPT_H
#define BRIDGE_MQTT_ATTEMPT_H

#include "bridge/mqtt/message.h"

#include <stddef.h>

#define MAX_SUBSCRIPTIONS 4

struct will {
    const char *topic;
    const void *payload;
    size_t size;
    bool is_retained;
};

/* What can differ between two attempts on one broker. */
struct terms {
    bool is_version_5;
    bool is_check; /* it only finds out whether the broker accepts it, and subscribes to nothing */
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
    int wakeup_fd;                                /* signalled when there is something to look at */
    /* Called on a thread of Paho's, which holds its global lock: it may only queue. */
    void (*received)(void *context, const struct incoming *message);
    void *context;
};

/* From an MQTT 5 CONNACK. A broker that states no limit has the widest. */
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

#endif
