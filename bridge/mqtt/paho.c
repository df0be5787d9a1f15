/* Every call into Paho, and every callback from it. */
#include "bridge/mqtt/paho.h"

#include "base/array.h"
#include "base/text.h"
#include "bridge/mqtt/protocol.h"

#include <MQTTAsync.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define KEEP_ALIVE_S 10
#define TLS_LINE_SIZE 240

/* This is longer than any attempt's own timeout, so it never decides. */
#define CONNECT_TIMEOUT_S 60

/* Paho ends its threads with its last handle, and no other may be made meanwhile. */
static pthread_mutex_t handles_lock = PTHREAD_MUTEX_INITIALIZER;

void paho_prepare_process(void)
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

static void tell(const struct paho *paho, struct paho_report report)
{
    paho->listener(paho->context, &report);
}

static uint32_t limit_of(MQTTProperties *properties, enum MQTTPropertyCodes code)
{
    bool is_stated = properties != NULL && MQTTProperties_hasProperty(properties, code);
    return is_stated ? (uint32_t)MQTTProperties_getNumericValue(properties, code) : UINT32_MAX;
}

static void tell_answer(const struct paho_call *call, int packet_id, int reason,
                        MQTTProperties *properties)
{
    struct paho_report report = {call->answer, packet_id, .reason = (uint8_t)reason};
    if (call->answer == PAHO_CONNECTED) {
        report.limits = (struct broker_limits){
            .receive_maximum = limit_of(properties, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM),
            .packet_size = limit_of(properties, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE),
            .has_qos_1 = limit_of(properties, MQTTPROPERTY_CODE_MAXIMUM_QOS) != 0,
            .has_retain = limit_of(properties, MQTTPROPERTY_CODE_RETAIN_AVAILABLE) != 0,
        };
    }
    tell(call->paho, report);
}

static void on_success(void *context, MQTTAsync_successData *data)
{
    const struct paho_call *call = context;
    int reason = call->answer == PAHO_SUBSCRIBED ? data->alt.qos : REASON_SUCCESS;
    tell_answer(call, data->token, reason, NULL);
}

static void on_success_5(void *context, MQTTAsync_successData5 *data)
{
    tell_answer(context, data->token, REASON_SUCCESS, &data->properties);
}

/* Only Paho's error text shows how far a connection attempt has got. */
static enum paho_event judge_connect_failure(int code, const char *words)
{
    if (code > 0) {
        return PAHO_REFUSED;
    }
    bool is_unreached = words == NULL || strcmp(words, "TCP/TLS connect failure") == 0;
    return is_unreached ? PAHO_UNREACHED : PAHO_UNANSWERED;
}

/* Paho's own codes are negative, and a broker's positive. */
static void tell_failure(const struct paho_call *call, int packet_id, int code, const char *words)
{
    if (call->answer == PAHO_CONNECTED) {
        tell(call->paho,
             (struct paho_report){judge_connect_failure(code, words), .reason = (uint8_t)code});
    } else if (code >= REASON_UNSPECIFIED) {
        tell_answer(call, packet_id, code, NULL);
    } else {
        tell(call->paho, (struct paho_report){.event = PAHO_LOST});
    }
}

static void on_failure(void *context, MQTTAsync_failureData *data)
{
    tell_failure(context, data->token, data->code, data->message);
}

static void on_failure_5(void *context, MQTTAsync_failureData5 *data)
{
    int code = data->code != 0 ? data->code : (int)data->reasonCode;
    tell_failure(context, data->token, code, data->message);
}

static void on_lost(void *context, char *cause)
{
    (void)cause;
    tell(context, (struct paho_report){.event = PAHO_LOST});
}

static void on_broker_disconnect(void *context, MQTTProperties *properties,
                                 enum MQTTReasonCodes reason)
{
    (void)properties;
    tell(context, (struct paho_report){PAHO_BROKER_DISCONNECT, .reason = (uint8_t)reason});
}

/* OpenSSL's lines are "THREAD:error:CODE:LIBRARY:FUNCTION:REASON:FILE:LINE:". */
static int on_tls_error(const char *line, size_t length, void *context)
{
    const int reason_field = 5;
    char copy[TLS_LINE_SIZE];
    text_format(copy, sizeof copy, "%.*s", (int)length, line);
    char *rest = copy;
    const char *reason = NULL;
    for (int field = 0; field <= reason_field; field++) {
        reason = strsep(&rest, ":");
    }
    if (reason != NULL) {
        tell(context, (struct paho_report){PAHO_TLS_ERROR, .text = reason});
    }
    return 1;
}

static int on_message(void *context, char *topic, int topic_length, MQTTAsync_message *message)
{
    /* Paho gives a length only with a topic that may have a zero in it. */
    if (topic_length == 0 || strlen(topic) == (size_t)topic_length) {
        struct incoming incoming = {topic, message->payload, (size_t)message->payloadlen,
                                    .retained =
                                        message->retained ? RETAINED_LEFT_OVER : RETAINED_NO};
        tell(context, (struct paho_report){PAHO_MESSAGE, .message = incoming});
    }
    MQTTAsync_freeMessage(&message);
    MQTTAsync_free(topic);
    return 1;
}

static void check(const struct paho *paho, int result)
{
    if (result == MQTTASYNC_DISCONNECTED) {
        tell(paho, (struct paho_report){.event = PAHO_LOST});
    } else if (result != MQTTASYNC_SUCCESS) {
        tell(paho, (struct paho_report){PAHO_ERROR, .text = MQTTAsync_strerror(result)});
    }
}

/* Paho refuses a call that has the other version's callbacks. */
static MQTTAsync_responseOptions response_for(struct paho *paho, enum paho_event answer)
{
    MQTTAsync_responseOptions response = MQTTAsync_responseOptions_initializer;
    if (paho->is_version_5) {
        response.onSuccess5 = on_success_5;
        response.onFailure5 = on_failure_5;
    } else {
        response.onSuccess = on_success;
        response.onFailure = on_failure;
    }
    response.context = &paho->calls[answer];
    return response;
}

/* ---- Opening and closing ---- */

static int create_handle(struct paho *paho, const struct connection_plan *plan)
{
    const struct endpoint *broker = plan->broker;
    bool is_ipv6 = strchr(broker->host, ':') != NULL;
    char uri[HOST_SIZE + 32];
    text_format(uri, sizeof uri, "%s://%s%s%s:%u", plan->settings->tls ? "ssl" : "tcp",
                is_ipv6 ? "[" : "", broker->host, is_ipv6 ? "]" : "", broker->port);
    MQTTAsync_createOptions options = MQTTAsync_createOptions_initializer;
    options.maxBufferedMessages = 2 * PAHO_MAX_OUTSTANDING;
    options.MQTTVersion = paho->is_version_5 ? MQTTVERSION_5 : MQTTVERSION_DEFAULT;
    return MQTTAsync_createWithOptions(&paho->handle, uri, plan->client_id,
                                       MQTTCLIENT_PERSISTENCE_NONE, NULL, &options);
}

static MQTTAsync_SSLOptions tls_options(struct paho *paho, const struct client_settings *settings)
{
    MQTTAsync_SSLOptions tls = MQTTAsync_SSLOptions_initializer;
    tls.trustStore = text_or_null(settings->ca_file);
    tls.keyStore = text_or_null(settings->cert_file);
    tls.privateKey = text_or_null(settings->key_file);
    /* OpenSSL would otherwise ask the terminal for the passphrase of an encrypted key. */
    tls.privateKeyPassword = "";
    tls.enableServerCertAuth = 1;
    tls.verify = 1;
    tls.ssl_error_cb = on_tls_error;
    tls.ssl_error_context = paho;
    return tls;
}

static int start_connecting(struct paho *paho, const struct connection_plan *plan)
{
    MQTTAsync_willOptions will = MQTTAsync_willOptions_initializer;
    will.topicName = plan->will.topic;
    will.payload.data = plan->will.payload;
    will.payload.len = (int)plan->will.size;
    will.retained = plan->will.is_retained && plan->terms.may_retain_will;
    will.qos = plan->terms.will_qos;
    MQTTAsync_SSLOptions tls = tls_options(paho, plan->settings);
    MQTTAsync_responseOptions response = response_for(paho, PAHO_CONNECTED);

    /* Without a Session Expiry Interval, an MQTT 5 session also ends with its connection. */
    MQTTAsync_connectOptions options = MQTTAsync_connectOptions_initializer;
    options.MQTTVersion = paho->is_version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    options.cleanstart = paho->is_version_5;
    options.cleansession = !paho->is_version_5;
    options.keepAliveInterval = KEEP_ALIVE_S;
    options.connectTimeout = CONNECT_TIMEOUT_S;
    options.username = text_or_null(plan->settings->username);
    options.password = text_or_null(plan->settings->password);
    options.will = &will;
    options.ssl = plan->settings->tls ? &tls : NULL;
    options.onSuccess = response.onSuccess;
    options.onFailure = response.onFailure;
    options.onSuccess5 = response.onSuccess5;
    options.onFailure5 = response.onFailure5;
    options.context = response.context;
    return MQTTAsync_connect(paho->handle, &options);
}

void paho_open(struct paho *paho, const struct connection_plan *plan, paho_listener *listener,
               void *context)
{
    paho->is_version_5 = plan->terms.is_version_5;
    paho->listener = listener;
    paho->context = context;
    for (size_t i = 0; i < ARRAY_LENGTH(paho->calls); i++) {
        paho->calls[i] = (struct paho_call){paho, (enum paho_event)i};
    }
    pthread_mutex_lock(&handles_lock);
    int result = create_handle(paho, plan);
    if (result == MQTTASYNC_SUCCESS) {
        MQTTAsync_setCallbacks(paho->handle, paho, on_lost, on_message, NULL);
        MQTTAsync_setDisconnected(paho->handle, paho, on_broker_disconnect);
        result = start_connecting(paho, plan);
    }
    pthread_mutex_unlock(&handles_lock);
    check(paho, result);
}

bool paho_disconnect(struct paho *paho)
{
    MQTTAsync_responseOptions response = response_for(paho, PAHO_DISCONNECTED);
    MQTTAsync_disconnectOptions options = MQTTAsync_disconnectOptions_initializer5;
    options.onSuccess = response.onSuccess;
    options.onSuccess5 = response.onSuccess5;
    options.context = response.context;
    return MQTTAsync_disconnect(paho->handle, &options) == MQTTASYNC_SUCCESS;
}

void paho_close(struct paho *paho)
{
    if (paho->handle != NULL) {
        pthread_mutex_lock(&handles_lock);
        MQTTAsync_destroy(&paho->handle);
        pthread_mutex_unlock(&handles_lock);
    }
}

/* ---- While it is open ---- */

void paho_subscribe(struct paho *paho, const char *filter)
{
    MQTTAsync_responseOptions response = response_for(paho, PAHO_SUBSCRIBED);
    response.subscribeOptions.retainAsPublished = 1;
    check(paho, MQTTAsync_subscribe(paho->handle, filter, 1, &response));
}

void paho_unsubscribe(struct paho *paho, const char *filter)
{
    MQTTAsync_responseOptions response = response_for(paho, PAHO_UNSUBSCRIBED);
    check(paho, MQTTAsync_unsubscribe(paho->handle, filter, &response));
}

int paho_publish(struct paho *paho, const struct outgoing *message, int qos, bool is_retained)
{
    MQTTAsync_responseOptions response = response_for(paho, PAHO_PUBLISHED);
    check(paho, MQTTAsync_send(paho->handle, message->topic, (int)message->size, message->payload,
                               qos, is_retained, &response));
    return response.token;
}
