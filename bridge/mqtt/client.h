/*
 * A thread that stays connected to one of its brokers, and publishes the messages of its role. MQTT
 * with JSON is one role, and Sparkplug is another.
 */
#ifndef BRIDGE_MQTT_CLIENT_H
#define BRIDGE_MQTT_CLIENT_H

#include "bridge/mqtt/connection.h"

/* Each call gets the role's context, and all but `receive` come from the client's thread. */
struct client_role {
    const char *name; /* of the thread, and in the log */

    /* Before each attempt: sets the will and the subscriptions, which must last until `closed`. */
    void (*prepare)(void *context, struct connection_plan *plan);
    void (*connected)(void *context, int64_t now_us);

    /* As connection_plan.received. True if there is work for the client's thread. */
    bool (*receive)(void *context, const struct incoming *message);
    bool (*next)(void *context, struct outgoing *message, struct send_limits limits,
                 int64_t now_us);

    /* After each round of publishing. */
    void (*show)(void *context, enum publishing publishing);

    /*
     * `confirm`: the oldest DELIVERY_CONFIRMED message has been delivered. `rewind`: `next` must
     * give all undelivered ones again. Both are NULL in a role that has no such messages.
     */
    void (*confirm)(void *context);
    void (*rewind)(void *context);

    /* Returns why this broker cannot be used, or NULL. The function may be NULL. */
    const char *(*why_unusable)(void *context, int64_t now_us);

    /* `finish` makes the last messages due. `has_finished` is true once `next` gave them all. */
    void (*finish)(void *context);
    bool (*has_finished)(void *context);

    /* After each attempt. `has_reached` is false if the broker cannot have seen the will. */
    void (*closed)(void *context, bool has_reached);

    /* Frees the context, when the client has stopped or could not start. */
    void (*destroy)(void *context);
};

struct client_plan {
    const struct client_settings *settings;
    const struct client_role *role;
    void *context;
    const char *gateway_name;
    const char *realm; /* makes the client ids differ for gateways of one name on one machine */
    int work_fd;       /* a wakeup that the role wants watched, or -1 */
};

struct client;

/* Needs no broker to start. Logs the cause if it returns NULL. */
struct client *client_start(const struct client_plan *plan);

/*
 * Takes a struct client. Publishes the last messages, for three seconds at most. Returns false if
 * the thread is stuck, as in a name lookup: do not free the image and the journal then.
 */
bool client_stop(void *running);

#endif
