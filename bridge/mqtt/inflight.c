/* The list of unacknowledged messages, and when each is sent again. */
#include "bridge/mqtt/inflight.h"

#include "base/clock.h"

#include <stdlib.h>

#define LONGEST_PAUSE_US (10 * US_PER_S)

/* A refused answer is dropped at once while more messages than this are in flight. */
#define MAX_KEPT 256

/* These count refused events in a row. They come to 3 s, and then about every five minutes. */
#define FIRST_RECHECK 3
#define RECHECK_PERIOD 30

/* 1 s, 2 s, 4 s and so on. */
static int64_t pause_after(unsigned refusals)
{
    int64_t pause_us = US_PER_S;
    for (unsigned i = 1; i < refusals && pause_us < LONGEST_PAUSE_US; i++) {
        pause_us *= 2;
    }
    return earlier(pause_us, LONGEST_PAUSE_US);
}

static bool is_event(const struct flight *flight)
{
    return flight->message.delivery == DELIVERY_CONFIRMED;
}

static bool is_status(const struct flight *flight)
{
    return flight->message.delivery == DELIVERY_RETAINED_STATUS ||
           flight->message.delivery == DELIVERY_STATUS;
}

static void forget(struct inflight *inflight, struct flight *flight)
{
    struct flight **link = &inflight->first;
    while (*link != flight) {
        link = &(*link)->next;
    }
    *link = flight->next;
    free(flight->message.payload);
    free(flight);
}

static void forget_each(struct inflight *inflight, bool (*is_meant)(const struct flight *))
{
    for (struct flight *flight = inflight->first, *next; flight != NULL; flight = next) {
        next = flight->next;
        if (is_meant(flight)) {
            forget(inflight, flight);
        }
    }
}

static struct flight *oldest_event(const struct inflight *inflight)
{
    struct flight *flight = inflight->first;
    while (flight != NULL && !is_event(flight)) {
        flight = flight->next;
    }
    return flight;
}

static bool has_event(const struct inflight *inflight, enum flight_stage stage)
{
    for (const struct flight *flight = inflight->first; flight != NULL; flight = flight->next) {
        if (is_event(flight) && flight->stage == stage) {
            return true;
        }
    }
    return false;
}

/* ---- Sending ---- */

static bool is_replaced(const struct flight *flight)
{
    return flight->is_outdated && flight->stage != FLIGHT_SENT;
}

struct flight *inflight_add(struct inflight *inflight, const struct outgoing *message)
{
    struct flight *flight = calloc(1, sizeof *flight);
    if (flight == NULL) {
        free(message->payload);
        return NULL;
    }
    flight->message = *message;
    struct flight **link = &inflight->first;
    for (; *link != NULL; link = &(*link)->next) {
        (*link)->is_outdated |= is_status(*link) && is_status(flight);
    }
    *link = flight;
    forget_each(inflight, is_replaced);
    return flight;
}

struct flight *inflight_due(struct inflight *inflight, int64_t now_us)
{
    struct flight *flight = inflight->first;
    while (flight != NULL && (flight->stage != FLIGHT_WAITING || flight->at_us > now_us)) {
        flight = flight->next;
    }
    return flight;
}

void inflight_note_sent(struct flight *flight, int packet_id, int64_t now_us)
{
    flight->stage = FLIGHT_SENT;
    flight->packet_id = packet_id;
    flight->at_us = now_us;
    flight->sends++;
}

/* ---- The broker's answers ---- */

struct flight *inflight_find(struct inflight *inflight, int packet_id)
{
    struct flight *flight = inflight->first;
    while (flight != NULL && (flight->stage != FLIGHT_SENT || flight->packet_id != packet_id)) {
        flight = flight->next;
    }
    return flight;
}

static bool is_worth_repeating(const struct inflight *inflight, const struct flight *flight)
{
    if (is_status(flight)) {
        return !flight->is_outdated;
    }
    size_t count = 0;
    for (const struct flight *other = inflight->first; other != NULL; other = other->next) {
        count++;
    }
    return flight->sends < MAX_ANSWER_SENDS && count <= MAX_KEPT;
}

void inflight_settle(struct inflight *inflight, struct flight *flight, bool is_accepted,
                     int64_t now_us)
{
    inflight->has_succeeded |= is_accepted;
    bool is_current_status = is_status(flight) && !flight->is_outdated;
    if (is_current_status) {
        inflight->is_status_refused = !is_accepted;
    }
    if (is_event(flight) || (is_current_status && is_accepted)) {
        flight->stage = is_accepted ? FLIGHT_ACCEPTED : FLIGHT_REFUSED;
    } else if (!is_accepted && is_worth_repeating(inflight, flight)) {
        flight->stage = FLIGHT_WAITING;
        flight->at_us = now_us + pause_after(flight->sends);
    } else {
        forget(inflight, flight);
    }
}

const struct outgoing *inflight_note_read(struct inflight *inflight, int64_t until_us)
{
    for (struct flight *flight = inflight->first, *next; flight != NULL; flight = next) {
        next = flight->next;
        if (flight->stage != FLIGHT_SENT || flight->at_us >= until_us) {
            continue;
        }
        if (flight->packet_id == 0) {
            inflight_settle(inflight, flight, true, until_us);
        } else if (until_us - flight->at_us >= PUBACK_TIMEOUT_S * US_PER_S) {
            return &flight->message;
        }
    }
    return NULL;
}

/* ---- Events ---- */

bool inflight_take_delivered(struct inflight *inflight)
{
    struct flight *oldest = oldest_event(inflight);
    if (oldest == NULL || oldest->stage != FLIGHT_ACCEPTED) {
        return false;
    }
    forget(inflight, oldest);
    inflight->event_refusals = 0;
    return true;
}

static void recheck_status(struct inflight *inflight)
{
    for (struct flight *flight = inflight->first; flight != NULL; flight = flight->next) {
        if (is_status(flight) && flight->stage == FLIGHT_ACCEPTED) {
            flight->stage = FLIGHT_WAITING;
            flight->sends = 0;
            flight->is_recheck = true;
        }
    }
}

/* Later events that were accepted go again too, so that a subscriber gets the newest one last. */
bool inflight_take_rewind(struct inflight *inflight, int64_t now_us)
{
    const struct flight *oldest = oldest_event(inflight);
    if (oldest == NULL || oldest->stage != FLIGHT_REFUSED || has_event(inflight, FLIGHT_SENT)) {
        return false;
    }
    forget_each(inflight, is_event);
    inflight->events_due_us = now_us + pause_after(++inflight->event_refusals);
    if (inflight->event_refusals % RECHECK_PERIOD == FIRST_RECHECK) {
        recheck_status(inflight);
    }
    return true;
}

bool inflight_takes_event(const struct inflight *inflight, int64_t now_us)
{
    if (inflight->event_refusals > 0) {
        return now_us >= inflight->events_due_us && oldest_event(inflight) == NULL;
    }
    return !has_event(inflight, FLIGHT_REFUSED);
}

/* ---- The state of the connection ---- */

enum publishing inflight_publishing(const struct inflight *inflight)
{
    if (inflight->is_status_refused || inflight->event_refusals > 0) {
        return PUBLISHING_BLOCKED;
    }
    return inflight->has_succeeded ? PUBLISHING_OPEN : PUBLISHING_UNKNOWN;
}

bool inflight_is_status_stale(const struct inflight *inflight)
{
    const struct flight *flight = inflight->first;
    while (flight != NULL && !flight->is_recheck) {
        flight = flight->next;
    }
    /* One refusal may be chance. */
    return flight != NULL && flight->stage == FLIGHT_WAITING && flight->sends > 1;
}

bool inflight_awaits_broker(const struct inflight *inflight)
{
    const struct flight *flight = inflight->first;
    while (flight != NULL && flight->stage != FLIGHT_SENT) {
        flight = flight->next;
    }
    return flight != NULL;
}

static bool ends_with_connection(const struct flight *flight)
{
    return flight->message.delivery != DELIVERY_ANSWER || flight->sends >= MAX_ANSWER_SENDS;
}

void inflight_restart(struct inflight *inflight)
{
    forget_each(inflight, ends_with_connection);
    for (struct flight *flight = inflight->first; flight != NULL; flight = flight->next) {
        flight->stage = FLIGHT_WAITING;
        flight->at_us = 0;
    }
    *inflight = (struct inflight){.first = inflight->first};
}

void inflight_clear(struct inflight *inflight)
{
    while (inflight->first != NULL) {
        forget(inflight, inflight->first);
    }
}
