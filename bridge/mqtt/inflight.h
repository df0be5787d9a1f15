/*
 * The messages that a broker has not acknowledged yet, and what happens to those that it refuses.
 * This code does not use the network, and the time is passed in.
 */
#ifndef BRIDGE_MQTT_INFLIGHT_H
#define BRIDGE_MQTT_INFLIGHT_H

#include "bridge/mqtt/protocol.h"

#define PUBACK_TIMEOUT_S 10

/* An answer is dropped after this many tries: a broker may disconnect over a forbidden topic. */
#define MAX_ANSWER_SENDS 3

enum flight_stage {
    FLIGHT_WAITING,
    FLIGHT_SENT,
    FLIGHT_ACCEPTED, /* an event that waits for earlier ones, or the current status */
    FLIGHT_REFUSED,  /* an event; other messages wait again */
};

struct flight {
    struct flight *next;
    struct outgoing message;
    enum flight_stage stage;
    int64_t at_us; /* when it is due, or when it was sent */
    int packet_id; /* 0 if it was sent with QoS 0, the broker's highest */
    unsigned sends;
    bool is_recheck;  /* a status that has been accepted before */
    bool is_outdated; /* a newer status has followed it */
};

/* Starts as zeros. */
struct inflight {
    struct flight *first; /* the oldest */
    bool has_succeeded;
    bool is_status_refused;
    unsigned event_refusals; /* in a row */
    int64_t events_due_us;
};

/* Takes over the payload. It is due at once. Returns NULL when out of memory. */
struct flight *inflight_add(struct inflight *inflight, const struct outgoing *message);

/* The oldest that is to be sent now, or NULL. */
struct flight *inflight_due(struct inflight *inflight, int64_t now_us);
void inflight_note_sent(struct flight *flight, int packet_id, int64_t now_us);

/* The one that waits for this PUBACK, or NULL. */
struct flight *inflight_find(struct inflight *inflight, int packet_id);

/* Records the broker's answer. This may free `flight`. */
void inflight_settle(struct inflight *inflight, struct flight *flight, bool is_accepted,
                     int64_t now_us);

/*
 * The broker has read all that was sent before `until_us`, so QoS 0 messages count as accepted.
 * Returns a message whose PUBACK is overdue, or NULL.
 */
const struct outgoing *inflight_note_read(struct inflight *inflight, int64_t until_us);

/* Returns true for each event, oldest first, once it and all before it have been accepted. */
bool inflight_take_delivered(struct inflight *inflight);

/*
 * Returns true if an event was refused: all undelivered events must be added again. If refusals go
 * on, the status is sent again too, which shows whether the broker accepts anything at all.
 */
bool inflight_take_rewind(struct inflight *inflight, int64_t now_us);

/* Returns false while a new event would overtake a refused one, or would come too soon after it. */
bool inflight_takes_event(const struct inflight *inflight, int64_t now_us);

enum publishing inflight_publishing(const struct inflight *inflight);

/* Returns true if the broker shows the gateway as online, but no longer takes even its status. */
bool inflight_is_status_stale(const struct inflight *inflight);

bool inflight_awaits_broker(const struct inflight *inflight);

/* The connection has ended. Only answers are kept for the next. */
void inflight_restart(struct inflight *inflight);
void inflight_clear(struct inflight *inflight);

#endif
