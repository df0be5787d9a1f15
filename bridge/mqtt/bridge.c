/* The client's role for JSON: it connects the publisher, commands and parameter requests. */
#include "bridge/mqtt/bridge.h"

#include "base/log.h"
#include "bridge/mqtt/client.h"
#include "bridge/mqtt/paho.h"
#include "bridge/mqtt/publisher.h"
#include "bridge/sources.h"

#include <stdlib.h>
#include <string.h>

#define WILL "offline"

struct mqtt_bridge {
    struct image *image;
    struct journal *journal;
    struct mqtt_commands *commands;
    struct mqtt_parameters *parameters;
    struct publisher *publisher;
    char status_topic[TOPIC_SIZE];
    char set_filter[TOPIC_SIZE];
    char parameter_filter[TOPIC_SIZE];
};

static void prepare(void *context, struct connection_plan *plan)
{
    const struct mqtt_bridge *bridge = context;
    plan->will = (struct will){bridge->status_topic, WILL, strlen(WILL), .is_retained = true};
    plan->subscriptions[0] = bridge->set_filter;
    plan->subscriptions[1] = bridge->parameter_filter;
}

static void connected(void *context, int64_t now_us)
{
    (void)now_us;
    struct mqtt_bridge *bridge = context;
    publisher_restart(bridge->publisher);
}

static bool receive(void *context, const struct incoming *incoming)
{
    struct mqtt_bridge *bridge = context;
    char valve[NAME_SIZE];
    struct set_message message = {valve,           incoming->payload,
                                  incoming->size,  incoming->retained,
                                  incoming->at_us, incoming->held_up_us};
    if (incoming_matches(incoming, bridge->set_filter, valve)) {
        return mqtt_commands_take(bridge->commands, &message);
    }
    return incoming_matches(incoming, bridge->parameter_filter, valve) &&
           mqtt_parameters_take(bridge->parameters, &message);
}

static bool next(void *context, struct outgoing *message, struct send_limits limits, int64_t now_us)
{
    struct mqtt_bridge *bridge = context;
    publisher_set_limits(bridge->publisher, limits);
    if (!publisher_next(bridge->publisher, message, now_us)) {
        return false;
    }
    message->size = message->payload != NULL ? strlen(message->payload) : 0;
    return true;
}

static void show(void *context, enum publishing publishing)
{
    const struct mqtt_bridge *bridge = context;
    image_set_bridge_state(bridge->image, SOURCE_MQTT,
                           publishing == PUBLISHING_OPEN ? BRIDGE_ONLINE : BRIDGE_OFFLINE);
}

static void confirm(void *context)
{
    const struct mqtt_bridge *bridge = context;
    journal_acknowledge(bridge->journal);
}

static void rewind_events(void *context)
{
    const struct mqtt_bridge *bridge = context;
    journal_rewind(bridge->journal);
}

static void finish(void *context)
{
    const struct mqtt_bridge *bridge = context;
    publisher_finish(bridge->publisher);
}

static bool has_finished(void *context)
{
    const struct mqtt_bridge *bridge = context;
    return publisher_has_finished(bridge->publisher);
}

static void closed(void *context, bool has_reached)
{
    (void)has_reached;
    rewind_events(context);
}

static void destroy(void *context)
{
    struct mqtt_bridge *bridge = context;
    publisher_destroy(bridge->publisher);
    mqtt_commands_destroy(bridge->commands);
    mqtt_parameters_destroy(bridge->parameters);
    free(bridge);
}

static const struct client_role role = {
    "mqtt",        prepare, connected, receive,      next,   show,    confirm,
    rewind_events, NULL,    finish,    has_finished, closed, destroy,
};

void mqtt_bridge_prepare_process(void)
{
    paho_prepare_process();
}

struct client *mqtt_bridge_start(const struct mqtt_settings *settings, struct image *image,
                                 struct journal *journal)
{
    struct mqtt_bridge *bridge = calloc(1, sizeof *bridge);
    if (bridge == NULL) {
        log_error("mqtt: cannot start: out of memory");
        return NULL;
    }
    bridge->image = image;
    bridge->journal = journal;
    image_set_bridge_state(image, SOURCE_MQTT, BRIDGE_OFFLINE);
    bridge->commands = mqtt_commands_create(image);
    bridge->parameters = mqtt_parameters_create(image, settings->write_parameters);
    bridge->publisher =
        publisher_create(settings, image, journal, bridge->commands, bridge->parameters);
    if (bridge->commands == NULL || bridge->parameters == NULL || bridge->publisher == NULL) {
        log_error("mqtt: cannot start: out of memory");
        destroy(bridge);
        return NULL;
    }
    publisher_topic(bridge->publisher, bridge->status_topic, "status");
    publisher_topic(bridge->publisher, bridge->set_filter, "valve/+/set");
    publisher_topic(bridge->publisher, bridge->parameter_filter, "valve/+/parameter/request");
    bool is_default = strcmp(settings->topic_prefix, DEFAULT_TOPIC_PREFIX) == 0;
    return client_start(&(struct client_plan){
        &settings->client, &role, bridge, image_plant(image)->name,
        is_default ? "mqtt" : bridge->status_topic, journal_outbox_fd(journal)});
}
