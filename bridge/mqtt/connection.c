#include "bridge/mqtt/connection.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/mqtt/socket.h"

#include <MQTTAsync.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FAILURE_SIZE 240
#define KEEP_ALIVE_S 10
#define CONNECT_TIMEOUT_S 10
#define DISCONNECT_PATIENCE_MS 300
#define MAX_OUTSTANDING 64
#define SUBSCRIPTION_REFUSED 0x80

/*
 * Paho naps after a second without input, which would delay a command, and can miss a wake-up,
 * which would delay a publish. Steady traffic in both directions bounds both. Unsubscribing from
 * what was never subscribed is such traffic: no other client sees it, and no ACL forbids it.
 */
#define PING_TOPIC "valvegate/ping"
#define PING_PERIOD_US (400 * US_PER_MS)
#define USUAL_ROUND_TRIP_US US_PER_S

/* Sooner than Paho's keep-alive, which ends with a DISCONNECT that would cancel the will. */
#define DEAD_AFTER_US (15 * US_PER_S)

struct connection {
    struct connection_plan plan;
    MQTTAsync client;
    struct broker_socket socket;
    bool has_started;
    size_t subscriptions_sent;
    int64_t opened_us;

    /* Shared with Paho's threads. It is never held during a call into Paho. */
    pthread_mutex_t lock;
    bool is_unreachable;
    bool is_connected;
    size_t subscriptions_answered;
    bool is_deaf[MAX_SUBSCRIPTIONS];
    bool is_disconnected;
    char failure[FAILURE_SIZE]; /* empty until it has failed */
    char tls_error[FAILURE_SIZE];
    unsigned outstanding;
    unsigned confirmations;
    bool is_pinging;
    int64_t ping_sent_us;
    int64_t proven_us; /* whatever arrives from now on has left the broker after this */
};

/* Paho ends its threads with its last handle, and no other may be made meanwhile. */
static pthread_mutex_t handles_lock = PTHREAD_MUTEX_INITIALIZER;

void connection_prepare_process(void)
{
    /* Paho would send even a tcp:// connection through a proxy that is meant for the web. */
    unsetenv("http_proxy");
    unsetenv("https_proxy");
    MQTTAsync_init_options options = MQTTAsync_init_options_initializer;
    /* OpenSSL sets itself up when it is first used, and takes megabytes then. */
    options.do_openssl_init = 0;
    MQTTAsync_global_init(&options);
}

/* ---- Paho's callbacks ---- */

static struct connection *lock(void *context)
{
    struct connection *connection = context;
    pthread_mutex_lock(&connection->lock);
    return connection;
}

static void unlock(struct connection *connection)
{
    pthread_mutex_unlock(&connection->lock);
}

static void unlock_and_wake(struct connection *connection)
{
    int wakeup_fd = connection->plan.wakeup_fd;
    unlock(connection);
    wakeup_signal(wakeup_fd);
}

static void fail(void *context, const char *why)
{
    struct connection *connection = lock(context);
    if (connection->failure[0] == '\0' && connection->tls_error[0] != '\0') {
        text_format(connection->failure, FAILURE_SIZE,
                    "TLS failed (%s); check ca_file, cert_file and key_file",
                    connection->tls_error);
    } else if (connection->failure[0] == '\0') {
        text_copy(connection->failure, FAILURE_SIZE, why);
    }
    unlock_and_wake(connection);
}

/* OpenSSL's lines are "THREAD:error:CODE:LIBRARY:FUNCTION:REASON:FILE:LINE:". */
static int on_tls_error(const char *line, size_t length, void *context)
{
    const int reason_field = 5;
    char copy[FAILURE_SIZE];
    text_format(copy, sizeof copy, "%.*s", (int)length, line);
    char *rest = copy;
    const char *reason = NULL;
    for (int field = 0; field <= reason_field; field++) {
        reason = strsep(&rest, ":");
    }
    struct connection *connection = lock(context);
    if (connection->tls_error[0] == '\0' && reason != NULL) {
        text_copy(connection->tls_error, FAILURE_SIZE, reason);
    }
    unlock(connection);
    return 1;
}

static void on_connect_failure(void *context, MQTTAsync_failureData *data)
{
    static const char *const refusals[] = {
        [1] = "it does not speak MQTT 3.1.1",
        [2] = "it refuses the client id",
        [3] = "it is not available",
        [4] = "it refuses the login; check username and password_file",
        [5] = "it does not authorise the gateway; check username and password_file",
    };
    struct connection *connection = lock(context);
    /* A timeout, a refusal and a socket error can all follow the CONNECT packet. */
    connection->is_unreachable =
        data != NULL && (data->message == NULL || strstr(data->message, "failure") != NULL);
    unlock(connection);
    const char *why = "no connection; check its address and port, and that it runs";
    if (data != NULL && data->code >= 1 && data->code <= 5) {
        why = refusals[data->code];
    } else if (connection->plan.settings->tls) {
        /* Paho tells neither of these two causes from a closed port. */
        why = "no connection; check its address and port, that it runs, that its certificate is "
              "made out to that host name, and whether it wants a cert_file or accepts this one";
    }
    fail(context, why);
}

static void on_lost(void *context, char *cause)
{
    (void)cause;
    fail(context, "the connection was lost");
}

static void on_failure(void *context, MQTTAsync_failureData *data)
{
    (void)data;
    on_lost(context, NULL);
}

static void on_connected(void *context, MQTTAsync_successData *data)
{
    (void)data;
    lock(context)->is_connected = true;
    unlock_and_wake(context);
}

static void on_subscribed(void *context, MQTTAsync_successData *data)
{
    (void)data;
    lock(context)->subscriptions_answered++;
    unlock_and_wake(context);
}

/* A gateway that may only publish is still of use. */
static void on_subscribe_failure(void *context, MQTTAsync_failureData *data)
{
    if (data == NULL || data->code != SUBSCRIPTION_REFUSED) {
        on_lost(context, NULL);
        return;
    }
    struct connection *connection = lock(context);
    connection->is_deaf[connection->subscriptions_answered] = true;
    unlock(connection);
    on_subscribed(context, NULL);
}

static void on_published(void *context, MQTTAsync_successData *data)
{
    (void)data;
    struct connection *connection = lock(context);
    connection->outstanding--;
    if (connection->outstanding == MAX_OUTSTANDING / 2) {
        unlock_and_wake(connection);
    } else {
        unlock(connection);
    }
}

static void on_confirmed(void *context, MQTTAsync_successData *data)
{
    lock(context)->confirmations++;
    unlock(context);
    on_published(context, data);
}

static void on_pong(void *context, MQTTAsync_successData *data)
{
    (void)data;
    struct connection *connection = lock(context);
    connection->is_pinging = false;
    connection->proven_us = connection->ping_sent_us;
    unlock(connection);
}

static void on_disconnected(void *context, MQTTAsync_successData *data)
{
    (void)data;
    lock(context)->is_disconnected = true;
    unlock_and_wake(context);
}

static int on_message(void *context, char *topic, int topic_length, MQTTAsync_message *message)
{
    struct connection *connection = lock(context);
    int64_t now_us = clock_now_us();
    int64_t held_up_us = now_us - connection->proven_us - PING_PERIOD_US - USUAL_ROUND_TRIP_US;
    unlock(connection);

    /* Paho gives a length only with a topic that may have a zero in it. */
    if (topic_length == 0 || strlen(topic) == (size_t)topic_length) {
        struct incoming incoming = {
            topic,  message->payload,    (size_t)message->payloadlen, message->retained != 0,
            now_us, later(held_up_us, 0)};
        connection->plan.received(connection->plan.context, &incoming);
    }
    MQTTAsync_freeMessage(&message);
    MQTTAsync_free(topic);
    return 1;
}

/* ---- Opening and closing ---- */

static const char *unless_empty(const char *text)
{
    return text[0] != '\0' ? text : NULL;
}

static int create_client(struct connection *connection)
{
    const struct endpoint *broker = connection->plan.broker;
    bool is_ipv6 = strchr(broker->host, ':') != NULL;
    char uri[HOST_SIZE + 32];
    text_format(uri, sizeof uri, "%s://%s%s%s:%u", connection->plan.settings->tls ? "ssl" : "tcp",
                is_ipv6 ? "[" : "", broker->host, is_ipv6 ? "]" : "", broker->port);
    MQTTAsync_createOptions options = MQTTAsync_createOptions_initializer;
    options.maxBufferedMessages = 2 * MAX_OUTSTANDING;
    return MQTTAsync_createWithOptions(&connection->client, uri, connection->plan.client_id,
                                       MQTTCLIENT_PERSISTENCE_NONE, NULL, &options);
}

static int start_connecting(struct connection *connection)
{
    const struct client_settings *settings = connection->plan.settings;
    MQTTAsync_willOptions will = MQTTAsync_willOptions_initializer;
    will.topicName = connection->plan.will.topic;
    will.payload.data = connection->plan.will.payload;
    will.payload.len = (int)connection->plan.will.size;
    will.retained = connection->plan.will.is_retained;
    will.qos = 1;

    MQTTAsync_SSLOptions tls = MQTTAsync_SSLOptions_initializer;
    tls.trustStore = unless_empty(settings->ca_file);
    tls.keyStore = unless_empty(settings->cert_file);
    tls.privateKey = unless_empty(settings->key_file);
    /* OpenSSL would otherwise ask the terminal for the passphrase of an encrypted key. */
    tls.privateKeyPassword = "";
    tls.enableServerCertAuth = 1;
    tls.verify = 1;
    tls.ssl_error_cb = on_tls_error;
    tls.ssl_error_context = connection;

    MQTTAsync_connectOptions options = MQTTAsync_connectOptions_initializer;
    options.MQTTVersion = MQTTVERSION_3_1_1;
    options.cleansession = 1;
    options.keepAliveInterval = KEEP_ALIVE_S;
    options.connectTimeout = CONNECT_TIMEOUT_S;
    options.username = unless_empty(settings->username);
    options.password = unless_empty(settings->password);
    options.will = &will;
    options.ssl = settings->tls ? &tls : NULL;
    options.onSuccess = on_connected;
    options.onFailure = on_connect_failure;
    options.context = connection;
    return MQTTAsync_connect(connection->client, &options);
}

static void check(struct connection *connection, int result)
{
    if (result == MQTTASYNC_DISCONNECTED) {
        on_lost(connection, NULL);
    } else if (result != MQTTASYNC_SUCCESS) {
        fail(connection, MQTTAsync_strerror(result));
    }
}

static void start_in_turn(struct connection *connection)
{
    if (!broker_socket_claim(&connection->socket, connection->plan.broker->port)) {
        return;
    }
    connection->has_started = true;
    connection->opened_us = clock_now_us();
    pthread_mutex_lock(&handles_lock);
    int result = create_client(connection);
    if (result == MQTTASYNC_SUCCESS) {
        MQTTAsync_setCallbacks(connection->client, connection, on_lost, on_message, NULL);
        result = start_connecting(connection);
    }
    pthread_mutex_unlock(&handles_lock);
    check(connection, result);
}

struct connection *connection_open(const struct connection_plan *plan)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (connection == NULL) {
        return NULL;
    }
    connection->plan = *plan;
    pthread_mutex_init(&connection->lock, NULL);
    start_in_turn(connection);
    return connection;
}

static void disconnect(struct connection *connection)
{
    MQTTAsync_disconnectOptions options = MQTTAsync_disconnectOptions_initializer;
    options.onSuccess = on_disconnected;
    options.context = connection;
    int64_t give_up_us = clock_now_us() + ms_to_us(DISCONNECT_PATIENCE_MS);
    bool is_done = MQTTAsync_disconnect(connection->client, &options) != MQTTASYNC_SUCCESS;
    while (!is_done && clock_now_us() < give_up_us) {
        wakeup_wait(connection->plan.wakeup_fd, DISCONNECT_PATIENCE_MS);
        is_done = lock(connection)->is_disconnected;
        unlock(connection);
    }
}

void connection_close(struct connection *connection, bool politely)
{
    if (politely) {
        disconnect(connection);
    }
    /* Before Paho can send the DISCONNECT with which it ends any connection. */
    broker_socket_cut(&connection->socket);
    if (connection->client != NULL) {
        pthread_mutex_lock(&handles_lock);
        MQTTAsync_destroy(&connection->client);
        pthread_mutex_unlock(&handles_lock);
    }
    broker_socket_release(&connection->socket);
    pthread_mutex_destroy(&connection->lock);
    free(connection);
}

/* ---- While it is open ---- */

static MQTTAsync_responseOptions response_to(struct connection *connection,
                                             MQTTAsync_onSuccess *on_success)
{
    MQTTAsync_responseOptions response = MQTTAsync_responseOptions_initializer;
    response.onSuccess = on_success;
    response.onFailure = on_failure;
    response.context = connection;
    return response;
}

/* One after the other, so that a broker that refuses one still grants the rest. */
static void subscribe(struct connection *connection, int64_t now_us)
{
    if (connection->subscriptions_sent == 0) {
        broker_socket_adopt(&connection->socket);
    }
    const char *filter = connection->plan.subscriptions[connection->subscriptions_sent++];
    lock(connection)->proven_us = now_us;
    unlock(connection);
    MQTTAsync_responseOptions response = response_to(connection, on_subscribed);
    response.onFailure = on_subscribe_failure;
    check(connection, MQTTAsync_subscribe(connection->client, filter, 1, &response));
}

static void ping_if_due(struct connection *connection, int64_t now_us)
{
    lock(connection);
    bool is_due = !connection->is_pinging && now_us >= connection->ping_sent_us + PING_PERIOD_US;
    if (is_due) {
        connection->is_pinging = true;
        connection->ping_sent_us = now_us;
    }
    bool is_dead = now_us >= connection->ping_sent_us + DEAD_AFTER_US;
    unlock(connection);
    if (is_due) {
        MQTTAsync_responseOptions response = response_to(connection, on_pong);
        check(connection, MQTTAsync_unsubscribe(connection->client, PING_TOPIC, &response));
    } else if (is_dead) {
        fail(connection, "it has not answered for 15 s");
    }
}

enum connection_state connection_advance(struct connection *connection, int64_t now_us)
{
    lock(connection);
    bool has_failed = connection->failure[0] != '\0';
    bool is_connected = connection->is_connected;
    size_t answered = connection->subscriptions_answered;
    unlock(connection);
    if (has_failed) {
        return CONNECTION_FAILED;
    }
    if (!connection->has_started) {
        start_in_turn(connection);
        return CONNECTION_OPENING;
    }
    if (answered == MAX_SUBSCRIPTIONS || connection->plan.subscriptions[answered] == NULL) {
        ping_if_due(connection, now_us);
        return CONNECTION_UP;
    }
    if (is_connected && connection->subscriptions_sent == answered) {
        subscribe(connection, now_us);
    } else if (now_us >= connection->opened_us + DEAD_AFTER_US) {
        fail(connection, "it does not answer");
    }
    return CONNECTION_OPENING;
}

/* Once it is set, it never changes. */
const char *connection_failure(struct connection *connection)
{
    return connection->failure;
}

bool connection_has_reached_broker(struct connection *connection)
{
    bool is_unreachable = lock(connection)->is_unreachable;
    unlock(connection);
    return connection->has_started && !is_unreachable;
}

bool connection_is_deaf(struct connection *connection, size_t subscription)
{
    bool is_deaf = lock(connection)->is_deaf[subscription];
    unlock(connection);
    return is_deaf;
}

bool connection_has_room(struct connection *connection, int64_t now_us)
{
    lock(connection);
    bool is_behind =
        connection->is_pinging && now_us >= connection->ping_sent_us + USUAL_ROUND_TRIP_US;
    bool has_room =
        !is_behind && connection->outstanding < MAX_OUTSTANDING && connection->failure[0] == '\0';
    unlock(connection);
    return has_room;
}

bool connection_is_drained(struct connection *connection)
{
    bool is_drained = lock(connection)->outstanding == 0;
    unlock(connection);
    return is_drained;
}

void connection_publish(struct connection *connection, const struct outgoing *message)
{
    /* A new connection makes up for the gap. */
    if (message->payload == NULL) {
        fail(connection, "the gateway is out of memory");
        return;
    }
    enum delivery delivery = message->delivery;
    MQTTAsync_responseOptions response =
        response_to(connection, delivery == DELIVERY_CONFIRMED ? on_confirmed : on_published);
    int qos = delivery == DELIVERY_FLEETING || delivery == DELIVERY_LATEST ? 0 : 1;
    bool retained = delivery == DELIVERY_LATEST || delivery == DELIVERY_LASTING;
    lock(connection)->outstanding++;
    unlock(connection);
    check(connection, MQTTAsync_send(connection->client, message->topic, (int)message->size,
                                     message->payload, qos, retained, &response));
}

unsigned connection_take_confirmations(struct connection *connection)
{
    unsigned count = lock(connection)->confirmations;
    connection->confirmations = 0;
    unlock(connection);
    return count;
}
