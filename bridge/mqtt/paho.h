/*
 * Wraps one Paho handle, with the same calls and reports for MQTT 5 and 3.1.1. A call that fails
 * reports that as PAHO_LOST or PAHO_ERROR.
 */
#ifndef BRIDGE_MQTT_PAHO_H
#define BRIDGE_MQTT_PAHO_H

#include "bridge/mqtt/protocol.h"

/* The most publishes that may be unwritten or unacknowledged. */
#define PAHO_MAX_OUTSTANDING 64

enum paho_event {
    /* The answers to calls. */
    PAHO_CONNECTED,
    PAHO_SUBSCRIBED,
    PAHO_UNSUBSCRIBED,
    PAHO_PUBLISHED, /* written, if its packet id is 0; otherwise its PUBACK has come */
    PAHO_DISCONNECTED,

    /* In place of PAHO_CONNECTED. */
    PAHO_UNREACHED,
    PAHO_UNANSWERED,
    PAHO_REFUSED,

    PAHO_BROKER_DISCONNECT, /* the broker has sent a DISCONNECT */
    PAHO_LOST,
    PAHO_ERROR,
    PAHO_TLS_ERROR,
    PAHO_MESSAGE,
};

struct paho_report {
    enum paho_event event;
    int packet_id;
    uint8_t reason;
    const char *text;            /* of an error */
    struct broker_limits limits; /* with PAHO_CONNECTED */
    struct incoming message;     /* without times; a retained one is RETAINED_LEFT_OVER */
};

/* Mostly called on a thread of Paho's, which holds its global lock. */
typedef void paho_listener(void *context, const struct paho_report *report);

/* Paho passes one pointer to a callback, so that must also say which call is answered. */
struct paho_call {
    struct paho *paho;
    enum paho_event answer;
};

/* Starts as zeros, and must not be moved until it is closed. */
struct paho {
    void *handle;
    bool is_version_5;
    paho_listener *listener;
    void *context;
    struct paho_call calls[PAHO_DISCONNECTED + 1];
};

/* Call this before the process has a second thread. */
void paho_prepare_process(void);

void paho_open(struct paho *paho, const struct connection_plan *plan, paho_listener *listener,
               void *context);

/* It need not have been opened. No report follows. */
void paho_close(struct paho *paho);

/* With QoS 1. Under MQTT 5, messages keep the retain flag that they were published with. */
void paho_subscribe(struct paho *paho, const char *filter);
void paho_unsubscribe(struct paho *paho, const char *filter);

/* Returns the packet id, which is 0 with QoS 0. */
int paho_publish(struct paho *paho, const struct outgoing *message, int qos, bool is_retained);

/* Returns false if no answer will come. */
bool paho_disconnect(struct paho *paho);

#endif
