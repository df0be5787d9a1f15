/* The client's thread: it connects, publishes, and reconnects after a failure. */
#include "bridge/mqtt/client.h"

#include "base/clock.h"
#include "base/host_identity.h"
#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/mqtt/protocol.h"
#include "bridge/mqtt/reconnect.h"
#include "bridge/mqtt/sender.h"

#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#define TICK_MS 20
#define LAST_MESSAGES_US (1500 * US_PER_MS)
#define STOP_TIMEOUT_MS 3000

/* This many short connections in a row suggest another client with the same id. */
#define SUSPICIOUS_LOSSES 3

struct client {
    struct client_plan plan;
    const struct client_role *role;
    char id[CLIENT_ID_SIZE];
    struct reconnect reconnect;
    struct negotiation negotiation;
    struct connection_plan attempt;
    struct sender sender;
    uint8_t subacks[MAX_SUBSCRIPTIONS]; /* as last logged */
    char last_failures[MAX_BROKERS][LOG_LINE_SIZE];
    unsigned early_losses;
    int wakeup_fd;
    atomic_bool stopping;
    pthread_t thread;
};

static void receive(void *context, const struct incoming *message)
{
    struct client *client = context;
    if (client->role->receive(client->plan.context, message)) {
        wakeup_signal(client->wakeup_fd);
    }
}

static void wait_for_work(struct client *client)
{
    struct pollfd sources[] = {
        {.fd = client->wakeup_fd, .events = POLLIN},
        {.fd = client->plan.work_fd, .events = POLLIN},
    };
    poll(sources, 2, (int)earlier(client->plan.settings->interval_ms, TICK_MS));
    for (size_t i = 0; i < 2; i++) {
        if (sources[i].revents != 0) {
            wakeup_clear(sources[i].fd);
        }
    }
}

/* Returns within a tick, however much is due, so that the connection is still served. */
static void publish_due(struct client *client, struct connection *connection, int64_t now_us)
{
    if (!sender_publish_due(&client->sender, connection, now_us, now_us + ms_to_us(TICK_MS))) {
        wakeup_signal(client->wakeup_fd);
    }
}

static void log_broker_limits(const struct client *client, struct broker_limits limits)
{
    const char *name = client->role->name;
    if (client->negotiation.step == NEGOTIATION_FALLBACK) {
        log_warning("%s: the broker does not take MQTT 5, so a command that is published with the "
                    "retain flag is carried out; to accept that, set mqtt_version: 3.1.1",
                    name);
    }
    if (!limits.has_qos_1) {
        log_warning("%s: the broker allows only QoS 0, so a message that it drops is lost "
                    "unnoticed; allow QoS 1 there",
                    name);
    }
    if (!limits.has_retain && client->attempt.will.is_retained) {
        log_warning("%s: the broker retains nothing, so a new subscriber does not learn the "
                    "status; allow retained messages there",
                    name);
    }
}

static void log_subscriptions(struct client *client, struct connection *connection)
{
    for (size_t i = 0; i < MAX_SUBSCRIPTIONS; i++) {
        uint8_t reason = connection_subscription(connection, i);
        const char *filter = client->attempt.subscriptions[i];
        if (reason_is_failure(reason) && reason != client->subacks[i]) {
            log_warning("%s: the broker refuses the subscription to %s, so nothing can arrive "
                        "there: %s",
                        client->role->name, filter, reason_explain(reason).text);
        } else if (!reason_is_failure(reason) && reason_is_failure(client->subacks[i])) {
            log_info("%s: the broker has granted the subscription to %s", client->role->name,
                     filter);
        }
        client->subacks[i] = reason;
    }
}

static void connected(struct client *client, struct connection *connection, int64_t now_us)
{
    const struct endpoint *broker = client->attempt.broker;
    log_info("%s: connected to %s port %u with MQTT %s", client->role->name, broker->host,
             broker->port, client->attempt.terms.is_version_5 ? "5" : "3.1.1");
    log_broker_limits(client, connection_limits(connection));
    memset(client->subacks, REASON_SUCCESS, sizeof client->subacks);
    client->last_failures[client->reconnect.broker][0] = '\0';
    client->role->connected(client->plan.context, now_us);
}

static void report_failure(struct client *client, const char *why)
{
    const struct endpoint *broker = client->attempt.broker;
    char *last = client->last_failures[client->reconnect.broker];
    if (strcmp(why, last) != 0) {
        text_copy(last, LOG_LINE_SIZE, why);
        log_warning("%s: broker %s port %u: %s", client->role->name, broker->host, broker->port,
                    why);
    }
}

static void note_loss(struct client *client, int64_t up_us)
{
    client->early_losses = up_us < RECONNECT_STABLE_US ? client->early_losses + 1 : 0;
    if (client->early_losses == SUSPICIOUS_LOSSES) {
        log_warning("%s: the broker keeps ending the connection; check that no other client has "
                    "the id %s, and that the broker allows the gateway's topics",
                    client->role->name, client->id);
    }
}

/* Returns true if the last messages have been acknowledged. */
static bool say_offline(struct client *client, struct connection *connection)
{
    int64_t give_up_us = clock_now_us() + LAST_MESSAGES_US;
    client->role->finish(client->plan.context);
    for (int64_t now_us = clock_now_us(); now_us < give_up_us; now_us = clock_now_us()) {
        if (connection_advance(connection, now_us) != CONNECTION_UP) {
            return false;
        }
        publish_due(client, connection, now_us);
        if (client->role->has_finished(client->plan.context) && connection_is_drained(connection) &&
            !inflight_awaits_broker(&client->sender.inflight)) {
            return !client->sender.inflight.is_status_refused;
        }
        wait_for_work(client);
    }
    return false;
}

struct attempt_state {
    enum connection_state state;
    int64_t up_since_us;
    const char *why_unusable;
};

static void turn(struct client *client, struct connection *connection,
                 struct attempt_state *attempt)
{
    int64_t now_us = clock_now_us();
    attempt->state = connection_advance(connection, now_us);
    if (attempt->state != CONNECTION_UP || client->attempt.terms.is_check) {
        return;
    }
    if (attempt->up_since_us == NEVER) {
        attempt->up_since_us = now_us;
        connected(client, connection, now_us);
    }
    log_subscriptions(client, connection);
    if (client->role->why_unusable != NULL) {
        attempt->why_unusable = client->role->why_unusable(client->plan.context, now_us);
    }
    if (attempt->why_unusable == NULL) {
        publish_due(client, connection, now_us);
    }
}

static uint16_t random_jitter(void)
{
    uint16_t jitter = 0;
    if (getrandom(&jitter, sizeof jitter, GRND_NONBLOCK) < 0) {
        jitter = (uint16_t)clock_now_us();
    }
    return jitter;
}

static bool is_over(const struct client *client, const struct attempt_state *attempt)
{
    return attempt->state == CONNECTION_FAILED || attempt->why_unusable != NULL ||
           (attempt->state == CONNECTION_UP && client->attempt.terms.is_check) ||
           atomic_load(&client->stopping);
}

static void report_end(struct client *client, struct connection *connection,
                       const struct attempt_state *attempt, int64_t up_us)
{
    if (attempt->state == CONNECTION_FAILED) {
        report_failure(client, connection_failure(connection));
    } else if (attempt->why_unusable != NULL) {
        report_failure(client, attempt->why_unusable);
    }
    if (attempt->state == CONNECTION_FAILED && attempt->up_since_us != NEVER) {
        note_loss(client, up_us);
    }
}

/* Returns the pause before the next attempt. */
static int64_t use_connection(struct client *client, struct connection *connection)
{
    int64_t opened_us = clock_now_us();
    struct attempt_state attempt = {CONNECTION_OPENING, NEVER, NULL};
    while (!is_over(client, &attempt)) {
        wait_for_work(client);
        turn(client, connection, &attempt);
    }
    int64_t up_us = attempt.up_since_us == NEVER ? 0 : clock_now_us() - attempt.up_since_us;
    enum attempt_result result = connection_result(connection);
    bool tries_again =
        negotiation_advance(&client->negotiation, result, clock_now_us() - opened_us);
    if (!tries_again) {
        report_end(client, connection, &attempt, up_us);
    }
    bool sends_disconnect = attempt.state == CONNECTION_UP &&
                            (client->attempt.terms.is_check || say_offline(client, connection));
    bool was_left = attempt.why_unusable != NULL || client->sender.has_given_up;
    sender_take_answers(&client->sender, connection, clock_now_us());
    sender_restart(&client->sender);
    client->role->show(client->plan.context, PUBLISHING_BLOCKED);
    connection_close(connection, sends_disconnect);
    client->role->closed(client->plan.context, result != ATTEMPT_UNREACHED);
    return tries_again ? 0
                       : reconnect_advance(&client->reconnect, up_us, was_left, random_jitter());
}

static void pause_for(struct client *client, int64_t pause_us)
{
    int64_t end_us = clock_now_us() + pause_us;
    while (!atomic_load(&client->stopping) && clock_now_us() < end_us) {
        wakeup_wait(client->wakeup_fd, (int)(later(end_us - clock_now_us(), 0) / US_PER_MS) + 1);
    }
}

static void *run(void *argument)
{
    struct client *client = argument;
    while (!atomic_load(&client->stopping)) {
        client->attempt = (struct connection_plan){
            .settings = client->plan.settings,
            .broker = &client->plan.settings->brokers[client->reconnect.broker],
            .client_id = client->id,
            .terms = negotiation_terms(&client->negotiation),
            .wakeup_fd = client->wakeup_fd,
            .received = receive,
            .context = client,
        };
        client->role->prepare(client->plan.context, &client->attempt);
        struct connection *connection = connection_open(&client->attempt);
        pause_for(client, connection != NULL ? use_connection(client, connection) : US_PER_S);
    }
    return NULL;
}

static void destroy(struct client *client)
{
    inflight_clear(&client->sender.inflight);
    close(client->wakeup_fd);
    client->role->destroy(client->plan.context);
    free(client);
}

struct client *client_start(const struct client_plan *plan)
{
    struct client *client = calloc(1, sizeof *client);
    int wakeup_fd = client != NULL ? wakeup_create() : -1;
    if (client == NULL || wakeup_fd < 0) {
        log_error("%s: cannot start: out of memory or descriptors", plan->role->name);
        plan->role->destroy(plan->context);
        free(client);
        return NULL;
    }
    client->plan = *plan;
    client->role = plan->role;
    client->reconnect.broker_count = plan->settings->broker_count;
    client->negotiation.version = plan->settings->version;
    client->sender = (struct sender){plan->role, .context = plan->context};
    client->wakeup_fd = wakeup_fd;
    /*
     * The id never changes, so the broker ends an old connection, with its will, before a new one.
     */
    text_format(client->id, sizeof client->id, "valvegate-%s-%08x", plan->gateway_name,
                machine_hash(plan->gateway_name, plan->realm));
    if (plan->settings->client_id[0] != '\0') {
        text_copy(client->id, sizeof client->id, plan->settings->client_id);
    }
    if (!thread_start(&client->thread, plan->role->name, run, client)) {
        destroy(client);
        return NULL;
    }
    return client;
}

bool client_stop(void *running)
{
    struct client *client = running;
    atomic_store(&client->stopping, true);
    wakeup_signal(client->wakeup_fd);
    if (!thread_join_within(client->thread, STOP_TIMEOUT_MS)) {
        return false;
    }
    destroy(client);
    return true;
}
