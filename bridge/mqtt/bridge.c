#include "bridge/mqtt/bridge.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/machine.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/mqtt/publisher.h"

#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#define TICK_MS 20
#define FIRST_PAUSE_US (250 * US_PER_MS)
#define LONGEST_PAUSE_US (10 * US_PER_S)

/* A connection that ends sooner was no success, as when a twin takes it over again and again. */
#define STABLE_US (5 * US_PER_S)

#define FAREWELL_US (1500 * US_PER_MS)
#define STOP_PATIENCE_MS 3000

enum {
    FILTER_SET,
    FILTER_PARAMETER,
    FILTER_COUNT,
};

struct mqtt_bridge {
    const struct mqtt_settings *settings;
    struct image *image;
    struct journal *journal;
    struct mqtt_commands *commands;
    struct mqtt_parameters *parameters;
    struct publisher *publisher;
    char client_id[NAME_SIZE + 24];
    char status_topic[TOPIC_SIZE];
    char filters[FILTER_COUNT][TOPIC_SIZE];
    char last_failure[LOG_LINE_SIZE];
    int wakeup_fd;
    atomic_bool stopping;
    pthread_t thread;
};

/* True if the topic is the filter, with a name in place of its `+`. */
static bool find_name(const char *topic, const char *filter, char name[NAME_SIZE])
{
    size_t prefix = strcspn(filter, "+");
    if (strncmp(topic, filter, prefix) != 0) {
        return false;
    }
    size_t length = strcspn(topic + prefix, "/+#");
    if (length >= NAME_SIZE || strcmp(topic + prefix + length, filter + prefix + 1) != 0) {
        return false;
    }
    memcpy(name, topic + prefix, length);
    name[length] = '\0';
    return true;
}

static void receive(void *context, const struct incoming *incoming)
{
    struct mqtt_bridge *bridge = context;
    char valve[NAME_SIZE];
    struct set_message message = {valve,           incoming->payload,
                                  incoming->size,  incoming->retained,
                                  incoming->at_us, incoming->held_up_us};
    bool has_work = false;
    if (find_name(incoming->topic, bridge->filters[FILTER_SET], valve)) {
        has_work = mqtt_commands_take(bridge->commands, &message);
    } else if (find_name(incoming->topic, bridge->filters[FILTER_PARAMETER], valve)) {
        has_work = mqtt_parameters_take(bridge->parameters, &message);
    }
    if (has_work) {
        wakeup_signal(bridge->wakeup_fd);
    }
}

static void wait_for_work(struct mqtt_bridge *bridge)
{
    struct pollfd sources[] = {
        {.fd = bridge->wakeup_fd, .events = POLLIN},
        {.fd = journal_outbox_fd(bridge->journal), .events = POLLIN},
    };
    uint32_t interval_ms = bridge->settings->interval_ms;
    if (poll(sources, 2, (int)(interval_ms < TICK_MS ? interval_ms : TICK_MS)) > 0) {
        wakeup_clear(sources[0].fd);
        wakeup_clear(sources[1].fd);
    }
}

static void take_confirmations(struct mqtt_bridge *bridge, struct connection *connection)
{
    for (unsigned count = connection_take_confirmations(connection); count > 0; count--) {
        journal_acknowledge(bridge->journal);
    }
}

/* It returns within a tick, however much is due, so that the connection is looked after. */
static void publish_due(struct mqtt_bridge *bridge, struct connection *connection, int64_t now_us)
{
    take_confirmations(bridge, connection);
    struct outgoing message;
    while (connection_has_room(connection, now_us) &&
           publisher_next(bridge->publisher, &message, now_us)) {
        /* Out of memory, an empty payload at least keeps the acknowledgements in step. */
        connection_publish(connection, message.topic, message.payload ? message.payload : "{}",
                           message.delivery);
        free(message.payload);
        if (clock_now_us() - now_us > ms_to_us(TICK_MS)) {
            wakeup_signal(bridge->wakeup_fd);
            break;
        }
    }
}

static void greet(struct mqtt_bridge *bridge, struct connection *connection)
{
    const struct endpoint *broker = &bridge->settings->broker;
    log_info("mqtt: connected to %s port %u", broker->host, broker->port);
    for (size_t i = 0; i < FILTER_COUNT; i++) {
        if (connection_is_deaf(connection, i)) {
            log_warning(
                "mqtt: the broker refuses the subscription to %s, so nothing can arrive there; "
                "check its ACL",
                bridge->filters[i]);
        }
    }
    bridge->last_failure[0] = '\0';
    publisher_restart(bridge->publisher);
    image_set_mqtt_connected(bridge->image, true);
}

static void report_failure(struct mqtt_bridge *bridge, const char *why)
{
    const struct endpoint *broker = &bridge->settings->broker;
    if (strcmp(why, bridge->last_failure) != 0) {
        text_copy(bridge->last_failure, sizeof bridge->last_failure, why);
        log_warning("mqtt: broker %s port %u: %s", broker->host, broker->port, why);
    }
}

/* True if `offline` has been acknowledged. */
static bool say_farewell(struct mqtt_bridge *bridge, struct connection *connection)
{
    int64_t give_up_us = clock_now_us() + FAREWELL_US;
    publisher_finish(bridge->publisher);
    for (int64_t now_us = clock_now_us(); now_us < give_up_us; now_us = clock_now_us()) {
        if (connection_advance(connection, now_us) != CONNECTION_UP) {
            return false;
        }
        publish_due(bridge, connection, now_us);
        if (publisher_has_finished(bridge->publisher) && connection_is_drained(connection)) {
            return true;
        }
        wait_for_work(bridge);
    }
    return false;
}

/* Returns for how long it was up. */
static int64_t use_connection(struct mqtt_bridge *bridge, struct connection *connection)
{
    int64_t up_since_us = NEVER;
    enum connection_state state = CONNECTION_OPENING;
    while (state != CONNECTION_FAILED && !atomic_load(&bridge->stopping)) {
        wait_for_work(bridge);
        int64_t now_us = clock_now_us();
        state = connection_advance(connection, now_us);
        if (state == CONNECTION_UP && up_since_us == NEVER) {
            up_since_us = now_us;
            greet(bridge, connection);
        }
        if (state == CONNECTION_UP) {
            publish_due(bridge, connection, now_us);
        }
    }
    if (state == CONNECTION_FAILED) {
        report_failure(bridge, connection_failure(connection));
    }
    bool politely = state == CONNECTION_UP && say_farewell(bridge, connection);
    image_set_mqtt_connected(bridge->image, false);
    take_confirmations(bridge, connection);
    connection_close(connection, politely);
    journal_rewind(bridge->journal);
    return up_since_us == NEVER ? 0 : clock_now_us() - up_since_us;
}

/* From half of it to all of it, so that a fleet does not return in step. */
static void pause_about(struct mqtt_bridge *bridge, int64_t pause_us)
{
    uint8_t chance = 0;
    if (getrandom(&chance, sizeof chance, GRND_NONBLOCK) < 0) {
        chance = (uint8_t)clock_now_us();
    }
    int64_t end_us = clock_now_us() + pause_us / 2 + pause_us / 2 * chance / UINT8_MAX;
    while (!atomic_load(&bridge->stopping) && clock_now_us() < end_us) {
        wakeup_wait(bridge->wakeup_fd, (int)(later(end_us - clock_now_us(), 0) / US_PER_MS) + 1);
    }
}

static void *run(void *argument)
{
    struct mqtt_bridge *bridge = argument;
    const struct connection_plan plan = {
        .settings = bridge->settings,
        .client_id = bridge->client_id,
        .will_topic = bridge->status_topic,
        .will_text = "offline",
        .subscriptions = {bridge->filters[FILTER_SET], bridge->filters[FILTER_PARAMETER]},
        .wakeup_fd = bridge->wakeup_fd,
        .received = receive,
        .context = bridge,
    };
    int64_t pause_us = FIRST_PAUSE_US;
    while (!atomic_load(&bridge->stopping)) {
        struct connection *connection = connection_open(&plan);
        if (connection != NULL && use_connection(bridge, connection) >= STABLE_US) {
            pause_us = FIRST_PAUSE_US;
        }
        pause_about(bridge, pause_us);
        pause_us = earlier(pause_us * 3 / 2, LONGEST_PAUSE_US);
    }
    return NULL;
}

static void destroy(struct mqtt_bridge *bridge)
{
    publisher_destroy(bridge->publisher);
    mqtt_commands_destroy(bridge->commands);
    mqtt_parameters_destroy(bridge->parameters);
    close(bridge->wakeup_fd);
    free(bridge);
}

void mqtt_bridge_prepare_process(void)
{
    connection_prepare_process();
}

struct mqtt_bridge *mqtt_bridge_start(const struct mqtt_settings *settings, struct image *image,
                                      struct journal *journal)
{
    struct mqtt_bridge *bridge = calloc(1, sizeof *bridge);
    if (bridge == NULL) {
        log_error("mqtt: cannot start: out of memory");
        return NULL;
    }
    bridge->settings = settings;
    bridge->image = image;
    bridge->journal = journal;
    bridge->wakeup_fd = wakeup_create();
    bridge->commands = mqtt_commands_create(image);
    bridge->parameters = mqtt_parameters_create(image, settings->write_parameters);
    bridge->publisher = publisher_create(image, journal, bridge->commands, bridge->parameters,
                                         settings->interval_ms);
    if (bridge->wakeup_fd < 0 || bridge->commands == NULL || bridge->parameters == NULL ||
        bridge->publisher == NULL) {
        log_error("mqtt: cannot start: out of memory or descriptors");
        destroy(bridge);
        return NULL;
    }
    /* The same each time: the broker then ends an old connection, and its will, before `online`. */
    const char *name = image_plant(image)->name;
    text_format(bridge->client_id, sizeof bridge->client_id, "valvegate-%s-%08x", name,
                machine_hash(name, "mqtt"));
    publisher_topic(bridge->publisher, bridge->status_topic, "status");
    publisher_topic(bridge->publisher, bridge->filters[FILTER_SET], "valve/+/set");
    publisher_topic(bridge->publisher, bridge->filters[FILTER_PARAMETER],
                    "valve/+/parameter/request");
    if (!thread_start(&bridge->thread, "mqtt", run, bridge)) {
        destroy(bridge);
        return NULL;
    }
    return bridge;
}

bool mqtt_bridge_stop(struct mqtt_bridge *bridge)
{
    if (bridge == NULL) {
        return true;
    }
    atomic_store(&bridge->stopping, true);
    wakeup_signal(bridge->wakeup_fd);
    if (!thread_join_within(bridge->thread, STOP_PATIENCE_MS)) {
        return false;
    }
    destroy(bridge);
    return true;
}
