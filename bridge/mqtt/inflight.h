/*
 * The messages that a broker has yet to acknowledge, and what becomes of those that it refuses.
 * It knows no broker, and is given the time.
 */
#ifndef BRIDGE_MQTT_INFLIGHT_H
#define BRIDGE_MQTT_INFLIGHT_H

#include "bridge/mqtt/protocol.h"

#define PUBACK_TIMEOUT_S 10

/* An answer is then given up: a broker may end every connection over a topic that it forbids. */
#define MAX_ANSWER_SENDS 3

enum flight_stage {
    FLIGHT_WAITING,
    FLIGHT_SENT,
    FLIGHT_ACCEPTED, /* an event that waits for earlier ones, or the status that stands */
    FLIGHT_REFUSED,  /* an event; other messages wait again */
};

struct flight {
    struct flight *next;
    struct outgoing message;
    enum flight_stage stage;
    int64_t at_us; /* when it is due, or when it was sent */
    int packet_id; /* 0 if it went with QoS 0, because the broker has nothing better */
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

/* Takes over the payload. It is due at once. NULL when out of memory. */
struct flight *inflight_add(struct inflight *inflight, const struct outgoing *message);

/* The oldest that is to be sent now, or NULL. */
struct flight *inflight_due(struct inflight *inflight, int64_t now_us);
void inflight_note_sent(struct flight *flight, int packet_id, int64_t now_us);

/* The one that waits for this PUBACK, or NULL. */
struct flight *inflight_find(struct inflight *inflight, int packet_id);

/* The flight may be gone afterwards. */
void inflight_settle(struct inflight *inflight, struct flight *flight, bool is_accepted,
                     int64_t now_us);

/*
 * The broker has read all that was sent before `until_us`. That settles what went with QoS 0.
 * Returns a message whose PUBACK is overdue, or NULL.
 */
const struct outgoing *inflight_note_read(struct inflight *inflight, int64_t until_us);

/* True for each event, oldest first, once it and all before it have been accepted. */
bool inflight_take_delivered(struct inflight *inflight);

/*
 * True if an event was refused: all that are not delivered are to be handed out again. If that
 * goes on, the status is sent again too, which shows whether the broker takes anything at all.
 */
bool inflight_take_rewind(struct inflight *inflight, int64_t now_us);

/* False while a new event would overtake a refused one, or would come too soon after it. */
bool inflight_takes_event(const struct inflight *inflight, int64_t now_us);

enum passage inflight_passage(const struct inflight *inflight);

/* True if the broker shows the gateway as online, but no longer takes even its status. */
bool inflight_is_status_stale(const struct inflight *inflight);

bool inflight_awaits_broker(const struct inflight *inflight);

/* The connection has ended. Only answers are kept for the next. */
void inflight_restart(struct inflight *inflight);
void inflight_clear(struct inflight *inflight);

#endif
