/* Sends messages on a connection, and handles their PUBACKs. */
#include "bridge/mqtt/sender.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "bridge/mqtt/protocol.h"

#include <stdlib.h>

#define SAME_REASON_GAP_US (600 * US_PER_S)
#define OTHER_REASON_GAP_US US_PER_S

/*
 * An ACL that forbids some events on purpose never accepts this one, which blocks all the others.
 */
static const char *consequence(const struct outgoing *message, uint8_t reason)
{
    if (message->delivery != DELIVERY_CONFIRMED) {
        return "";
    }
    return reason == REASON_NOT_AUTHORIZED
               ? ". Events wait in the history until it does, those of other valves too; to do "
                 "without the forbidden ones, set mqtt_version: 3.1.1"
               : ". Events wait in the history until it does";
}

static void log_refusal(struct sender *sender, const struct outgoing *message, uint8_t reason,
                        int64_t now_us)
{
    struct logged_refusal *last = &sender->logged[message->delivery];
    int64_t gap_us = reason == last->reason ? SAME_REASON_GAP_US : OTHER_REASON_GAP_US;
    if (last->reason != REASON_SUCCESS && now_us - last->at_us < gap_us) {
        return;
    }
    *last = (struct logged_refusal){reason, now_us};
    log_warning("%s: the broker does not take %zu bytes on %s: %s%s", sender->role->name,
                message->size, message->topic, reason_explain(reason).text,
                consequence(message, reason));
}

static void settle(struct sender *sender, struct flight *flight, uint8_t reason, int64_t now_us)
{
    if (reason_is_failure(reason)) {
        log_refusal(sender, &flight->message, reason, now_us);
    }
    inflight_settle(&sender->inflight, flight, !reason_is_failure(reason), now_us);
}

static void give_up(struct sender *sender, struct connection *connection, const char *why)
{
    connection_fail(connection, why);
    sender->has_given_up = true;
}

static void check_progress(struct sender *sender, struct connection *connection,
                           int64_t read_until_us)
{
    const struct outgoing *overdue = inflight_note_read(&sender->inflight, read_until_us);
    if (overdue != NULL) {
        char why[LOG_LINE_SIZE];
        text_format(why, sizeof why,
                    "it has not acknowledged a message within %d s; check its limits, and its ACL "
                    "for %s",
                    PUBACK_TIMEOUT_S, overdue->topic);
        give_up(sender, connection, why);
    } else if (inflight_is_status_stale(&sender->inflight)) {
        give_up(sender, connection,
                "it refuses both events and the status now; check its limits and its ACL");
    }
}

void sender_take_answers(struct sender *sender, struct connection *connection, int64_t now_us)
{
    struct inflight *inflight = &sender->inflight;
    /* Read this first, so that no PUBACK that came before the ping's answer is missed. */
    int64_t read_until_us = connection_read_until(connection, now_us);
    struct puback puback;
    while (connection_take_puback(connection, &puback)) {
        struct flight *flight = inflight_find(inflight, puback.packet_id);
        if (flight != NULL) {
            settle(sender, flight, puback.reason, now_us);
        }
    }
    check_progress(sender, connection, read_until_us);
    while (inflight_take_delivered(inflight)) {
        sender->role->confirm(sender->context);
    }
    if (inflight_take_rewind(inflight, now_us)) {
        sender->role->rewind(sender->context);
    }
}

static void send_flight(struct sender *sender, struct connection *connection, struct flight *flight,
                        int64_t now_us)
{
    /* The broker would end the connection over a packet that is too large. */
    bool fits = connection_can_carry(connection, &flight->message);
    inflight_note_sent(flight, fits ? connection_publish(connection, &flight->message) : 0, now_us);
    if (!fits) {
        settle(sender, flight, REASON_PACKET_TOO_LARGE, now_us);
    }
}

static void send_and_forget(struct sender *sender, struct connection *connection,
                            struct outgoing *message, int64_t now_us)
{
    bool fits = connection_can_carry(connection, message);
    if (!fits) {
        log_refusal(sender, message, REASON_PACKET_TOO_LARGE, now_us);
        /* An empty message clears the one that the broker has retained, which is no longer true. */
        message->size = 0;
        fits = delivery_is_retained(message->delivery) && connection_can_carry(connection, message);
    }
    if (fits) {
        connection_publish(connection, message);
    } else {
        sender->has_gap = true;
    }
    free(message->payload);
}

/* Returns false if nothing is due. */
static bool send_next(struct sender *sender, struct connection *connection, int64_t now_us)
{
    struct flight *flight = inflight_due(&sender->inflight, now_us);
    if (flight == NULL) {
        struct outgoing message;
        struct send_limits limits = {!inflight_takes_event(&sender->inflight, now_us),
                                     connection_limits(connection).packet_size};
        if (!sender->role->next(sender->context, &message, limits, now_us)) {
            return false;
        }
        if (message.payload != NULL && !delivery_is_acknowledged(message.delivery)) {
            send_and_forget(sender, connection, &message, now_us);
            return true;
        }
        flight = message.payload != NULL ? inflight_add(&sender->inflight, &message) : NULL;
    }
    if (flight == NULL) {
        /* A new connection publishes everything again, which replaces the lost message. */
        connection_fail(connection, "the gateway is out of memory");
        return false;
    }
    send_flight(sender, connection, flight, now_us);
    return true;
}

bool sender_publish_due(struct sender *sender, struct connection *connection, int64_t now_us,
                        int64_t until_us)
{
    sender_take_answers(sender, connection, now_us);
    bool is_in_time = true;
    while (is_in_time && connection_has_room(connection, now_us) &&
           send_next(sender, connection, now_us)) {
        is_in_time = clock_now_us() <= until_us;
    }
    sender->role->show(sender->context, sender->has_gap ? PUBLISHING_BLOCKED
                                                        : inflight_publishing(&sender->inflight));
    return is_in_time;
}

void sender_restart(struct sender *sender)
{
    inflight_restart(&sender->inflight);
    *sender = (struct sender){sender->role, sender->context, .inflight = sender->inflight};
}
