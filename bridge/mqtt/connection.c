/* Follows Paho's reports on one connection, and subscribes and pings on it. */
#include "bridge/mqtt/connection.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/mqtt/paho.h"
#include "bridge/mqtt/protocol.h"
#include "bridge/mqtt/socket.h"
#include "bridge/mqtt/subscriptions.h"

#include <stdlib.h>
#include <string.h>

#define FAILURE_SIZE 240
#define DISCONNECT_TIMEOUT_MS 300

/*
 * Paho sleeps after a second without input, which would delay a command. It can also miss a
 * wake-up, which would delay a publish. A regular ping in both directions limits both delays. The
 * ping unsubscribes from a topic that was never subscribed: no other client sees that, and no ACL
 * forbids it. It also satisfies any Server Keep Alive, which Paho ignores.
 */
#define PING_TOPIC "valvegate/ping"
#define PING_PERIOD_US (400 * US_PER_MS)
#define USUAL_ROUND_TRIP_US US_PER_S

/*
 * This is shorter than Paho's keep-alive, which ends with a DISCONNECT that would cancel the will.
 */
#define DEAD_AFTER_US (15 * US_PER_S)

struct connection {
    struct connection_plan plan;
    struct paho paho;
    struct broker_socket socket;
    bool has_started;
    int64_t opened_us;

    /* Shared with Paho's threads. It is never held during a call into Paho. */
    pthread_mutex_t lock;
    enum attempt_result result;
    bool is_connected;
    struct broker_limits limits;
    struct subscriptions subscriptions;
    bool has_suback;
    uint8_t suback;
    bool is_disconnected;
    char failure[FAILURE_SIZE]; /* empty until it has failed */
    char tls_error[FAILURE_SIZE];
    unsigned unwritten;      /* with QoS 0 */
    unsigned unacknowledged; /* with QoS 1 */
    struct puback pubacks[PAHO_MAX_OUTSTANDING];
    unsigned puback_count;
    bool is_pinging;
    int64_t ping_sent_us;
    int64_t proven_us; /* whatever arrives from now on has left the broker after this */
};

static struct connection *lock(struct connection *connection)
{
    pthread_mutex_lock(&connection->lock);
    return connection;
}

static void unlock(struct connection *connection)
{
    pthread_mutex_unlock(&connection->lock);
}

/* ---- With the lock held ---- */

static void note_failure(struct connection *connection, const char *why)
{
    if (connection->failure[0] == '\0' && connection->tls_error[0] != '\0') {
        text_format(connection->failure, FAILURE_SIZE,
                    "TLS failed (%s); check ca_file, cert_file and key_file",
                    connection->tls_error);
    } else if (connection->failure[0] == '\0') {
        text_copy(connection->failure, FAILURE_SIZE, why);
    }
}

static const char *explain_no_connection(const struct client_settings *settings, bool was_reached)
{
    if (settings->tls) {
        /* Paho reports a bad certificate, on either side, in the same way as a closed port. */
        return "no connection; check its address and port, that it runs, that its certificate is "
               "made out to that host name, and whether it wants a cert_file or accepts this one";
    }
    return was_reached ? "it closes the connection without an answer; check its port, whether it "
                         "wants TLS, and mqtt_version"
                       : "no connection; check its address and port, and that it runs";
}

static void note_end(struct connection *connection, const struct paho_report *report)
{
    char why[FAILURE_SIZE] = "the connection was lost";
    if (report->event == PAHO_REFUSED) {
        connection->result = reason_judge_connack(report->reason);
        text_copy(why, sizeof why,
                  reason_explain_connack(report->reason, connection->plan.terms.is_version_5).text);
    } else if (report->event == PAHO_UNREACHED || report->event == PAHO_UNANSWERED) {
        bool was_reached = report->event == PAHO_UNANSWERED;
        connection->result = was_reached ? ATTEMPT_UNCLEAR : ATTEMPT_UNREACHED;
        text_copy(why, sizeof why, explain_no_connection(connection->plan.settings, was_reached));
    } else if (report->event == PAHO_BROKER_DISCONNECT) {
        text_format(why, sizeof why, "it has ended the connection: %s",
                    reason_explain(report->reason).text);
    } else if (report->event == PAHO_ERROR && report->text != NULL) {
        text_copy(why, sizeof why, report->text);
    }
    note_failure(connection, why);
}

/* Returns true if the client's thread should wake at once. */
static bool note_published(struct connection *connection, const struct paho_report *report)
{
    if (report->packet_id == 0) {
        return --connection->unwritten == PAHO_MAX_OUTSTANDING / 2;
    }
    if (connection->puback_count < PAHO_MAX_OUTSTANDING) {
        connection->unacknowledged--;
        connection->pubacks[connection->puback_count++] =
            (struct puback){report->packet_id, report->reason};
    }
    return true;
}

/* Returns true if the client's thread should wake at once. */
static bool note(struct connection *connection, const struct paho_report *report)
{
    switch (report->event) {
    case PAHO_CONNECTED:
        connection->is_connected = true;
        connection->limits = report->limits;
        return true;
    case PAHO_SUBSCRIBED:
        connection->has_suback = true;
        connection->suback = report->reason;
        return true;
    case PAHO_UNSUBSCRIBED:
        connection->is_pinging = false;
        connection->proven_us = connection->ping_sent_us;
        return false;
    case PAHO_PUBLISHED:
        return note_published(connection, report);
    case PAHO_DISCONNECTED:
        connection->is_disconnected = true;
        return true;
    case PAHO_TLS_ERROR:
        if (connection->tls_error[0] == '\0') {
            text_copy(connection->tls_error, FAILURE_SIZE, report->text);
        }
        return false;
    default:
        note_end(connection, report);
        return true;
    }
}

/* At the broker's Receive Maximum, Paho holds back every packet for up to a second. */
static bool is_saturated(const struct connection *connection)
{
    return connection->unacknowledged >= connection->limits.receive_maximum;
}

static bool is_ping_due(const struct connection *connection, int64_t now_us)
{
    return !connection->is_pinging && now_us >= connection->ping_sent_us + PING_PERIOD_US;
}

static void check_timers(struct connection *connection, int64_t now_us)
{
    const struct subscriptions *subscriptions = &connection->subscriptions;
    if (!connection->is_connected &&
        now_us >= connection->opened_us + connection->plan.terms.timeout_us) {
        note_failure(connection, "it does not answer; check its address and port, that it runs, "
                                 "and mqtt_version");
    } else if (connection->is_pinging && now_us >= connection->ping_sent_us + DEAD_AFTER_US) {
        note_failure(connection, "it has not answered for 15 s");
    } else if (subscriptions->is_asking && now_us >= subscriptions->asked_us + DEAD_AFTER_US) {
        note_failure(connection, "it has not answered a subscription for 15 s");
    }
}

/* ---- Paho's reports ---- */

static void receive(struct connection *connection, struct incoming message)
{
    lock(connection);
    message.at_us = clock_now_us();
    message.held_up_us =
        later(message.at_us - connection->proven_us - PING_PERIOD_US - USUAL_ROUND_TRIP_US, 0);
    if (message.retained != RETAINED_NO && connection->plan.terms.is_version_5) {
        message.retained =
            subscriptions_judge_retained(&connection->subscriptions, connection->proven_us);
    }
    unlock(connection);
    connection->plan.received(connection->plan.context, &message);
}

static void hear(void *context, const struct paho_report *report)
{
    struct connection *connection = context;
    if (report->event == PAHO_MESSAGE) {
        receive(connection, report->message);
        return;
    }
    bool is_urgent = note(lock(connection), report);
    int wakeup_fd = connection->plan.wakeup_fd;
    unlock(connection);
    if (is_urgent) {
        wakeup_signal(wakeup_fd);
    }
}

/* ---- Opening and closing ---- */

static void start_in_turn(struct connection *connection)
{
    if (broker_socket_claim(&connection->socket, connection->plan.broker->port)) {
        connection->has_started = true;
        connection->opened_us = clock_now_us();
        connection->result = ATTEMPT_UNCLEAR;
        paho_open(&connection->paho, &connection->plan, hear, connection);
    }
}

struct connection *connection_open(const struct connection_plan *plan)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (connection == NULL) {
        return NULL;
    }
    connection->plan = *plan;
    size_t *count = &connection->subscriptions.count;
    while (!plan->terms.is_check && *count < MAX_SUBSCRIPTIONS && plan->subscriptions[*count]) {
        (*count)++;
    }
    pthread_mutex_init(&connection->lock, NULL);
    start_in_turn(connection);
    return connection;
}

static void disconnect(struct connection *connection)
{
    int64_t give_up_us = clock_now_us() + ms_to_us(DISCONNECT_TIMEOUT_MS);
    bool is_done = !paho_disconnect(&connection->paho);
    while (!is_done && clock_now_us() < give_up_us) {
        wakeup_wait(connection->plan.wakeup_fd, DISCONNECT_TIMEOUT_MS);
        is_done = lock(connection)->is_disconnected;
        unlock(connection);
    }
}

void connection_close(struct connection *connection, bool sends_disconnect)
{
    if (sends_disconnect) {
        disconnect(connection);
    }
    /* Cut it before Paho can send the DISCONNECT with which it ends any connection. */
    broker_socket_cut(&connection->socket);
    paho_close(&connection->paho);
    broker_socket_release(&connection->socket);
    pthread_mutex_destroy(&connection->lock);
    free(connection);
}

/* ---- While it is open ---- */

/* Returns true once each subscription has had an answer. */
static bool subscribe_if_due(struct connection *connection, int64_t now_us)
{
    struct subscriptions *subscriptions = &lock(connection)->subscriptions;
    if (connection->has_suback) {
        connection->has_suback = false;
        subscriptions_take_answer(subscriptions, connection->suback, now_us);
    }
    bool is_settled = subscriptions_are_settled(subscriptions);
    bool is_due = !is_saturated(connection) && subscriptions_ask(subscriptions, now_us);
    if (is_settled) {
        connection->result = ATTEMPT_ACCEPTED;
    } else if (is_due) {
        connection->proven_us = now_us;
    }
    unlock(connection);
    if (is_due) {
        paho_subscribe(&connection->paho, connection->plan.subscriptions[subscriptions->asked]);
    }
    return is_settled;
}

static void ping_if_due(struct connection *connection, int64_t now_us)
{
    bool is_due = is_ping_due(lock(connection), now_us) && !is_saturated(connection);
    if (is_due) {
        connection->is_pinging = true;
        connection->ping_sent_us = now_us;
    }
    unlock(connection);
    if (is_due) {
        paho_unsubscribe(&connection->paho, PING_TOPIC);
    }
}

enum connection_state connection_advance(struct connection *connection, int64_t now_us)
{
    if (!connection->has_started) {
        start_in_turn(connection);
        return CONNECTION_OPENING;
    }
    check_timers(lock(connection), now_us);
    bool has_failed = connection->failure[0] != '\0';
    bool is_connected = connection->is_connected;
    unlock(connection);
    if (has_failed || !is_connected) {
        return has_failed ? CONNECTION_FAILED : CONNECTION_OPENING;
    }
    if (connection->socket.is_opening) {
        broker_socket_adopt(&connection->socket);
    }
    if (!subscribe_if_due(connection, now_us)) {
        return CONNECTION_OPENING;
    }
    if (!connection->plan.terms.is_check) {
        ping_if_due(connection, now_us);
    }
    return CONNECTION_UP;
}

void connection_fail(struct connection *connection, const char *why)
{
    note_failure(lock(connection), why);
    unlock(connection);
}

/* The text never changes once it is set, so this needs no lock. */
const char *connection_failure(struct connection *connection)
{
    return connection->failure;
}

enum attempt_result connection_result(struct connection *connection)
{
    enum attempt_result result = lock(connection)->result;
    unlock(connection);
    return result;
}

/* The limits never change once the connection is up, so this needs no lock. */
struct broker_limits connection_limits(struct connection *connection)
{
    return connection->limits;
}

/* Only the caller's thread changes the reasons, so this needs no lock. */
uint8_t connection_subscription(struct connection *connection, size_t index)
{
    return connection->subscriptions.reasons[index];
}

int64_t connection_read_until(struct connection *connection, int64_t now_us)
{
    /* While no ping can be sent, the present time is the only estimate. */
    int64_t until_us = is_saturated(lock(connection)) ? now_us : connection->proven_us;
    unlock(connection);
    return until_us;
}

bool connection_has_room(struct connection *connection, int64_t now_us)
{
    lock(connection);
    bool is_behind =
        connection->is_pinging && now_us >= connection->ping_sent_us + USUAL_ROUND_TRIP_US;
    unsigned outstanding =
        connection->unwritten + connection->unacknowledged + connection->puback_count;
    /* The last place stays free for the ping. If there is only one place, the ping goes first. */
    bool has_place = connection->unacknowledged + 1 < connection->limits.receive_maximum ||
                     (connection->unacknowledged == 0 && !is_ping_due(connection, now_us));
    bool has_room = !is_behind && has_place && outstanding < PAHO_MAX_OUTSTANDING &&
                    connection->failure[0] == '\0';
    unlock(connection);
    return has_room;
}

bool connection_is_drained(struct connection *connection)
{
    bool is_drained = lock(connection)->unwritten + connection->unacknowledged == 0;
    unlock(connection);
    return is_drained;
}

static int qos_of(const struct connection *connection, const struct outgoing *message)
{
    return delivery_is_acknowledged(message->delivery) && connection->limits.has_qos_1 ? 1 : 0;
}

bool connection_can_carry(struct connection *connection, const struct outgoing *message)
{
    return outgoing_packet_size(message, qos_of(connection, message)) <=
           connection->limits.packet_size;
}

int connection_publish(struct connection *connection, const struct outgoing *message)
{
    int qos = qos_of(connection, message);
    lock(connection);
    connection->unwritten += qos == 0 ? 1 : 0;
    connection->unacknowledged += qos == 0 ? 0 : 1;
    unlock(connection);
    return paho_publish(&connection->paho, message, qos,
                        delivery_is_retained(message->delivery) && connection->limits.has_retain);
}

bool connection_take_puback(struct connection *connection, struct puback *puback)
{
    bool has_one = lock(connection)->puback_count > 0;
    if (has_one) {
        *puback = connection->pubacks[0];
        memmove(connection->pubacks, connection->pubacks + 1,
                --connection->puback_count * sizeof *puback);
    }
    unlock(connection);
    return has_one;
}
