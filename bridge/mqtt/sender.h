/* Publishes a role's messages, and reports the broker's answers to the role and to the log. */
#ifndef BRIDGE_MQTT_SENDER_H
#define BRIDGE_MQTT_SENDER_H

#include "bridge/mqtt/client.h"
#include "bridge/mqtt/inflight.h"

struct logged_refusal {
    uint8_t reason;
    int64_t at_us;
};

/* Starts as zeros, except for the role and its context. */
struct sender {
    const struct client_role *role;
    void *context;
    struct inflight inflight;
    bool has_gap;      /* a message that nothing replaces was too large */
    bool has_given_up; /* on a broker that answers, but does not take messages */
    struct logged_refusal logged[DELIVERY_COUNT];
};

/* Fails the connection if a PUBACK is overdue, or if only the will can correct the status. */
void sender_take_answers(struct sender *sender, struct connection *connection, int64_t now_us);

/* Returns false if it has stopped at `until_us`, and more may be due. */
bool sender_publish_due(struct sender *sender, struct connection *connection, int64_t now_us,
                        int64_t until_us);

/* Call this after each connection. */
void sender_restart(struct sender *sender);

#endif
