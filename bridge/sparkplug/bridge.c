/* The client's role for Sparkplug: it connects the edge node, commands and primary host. */
#include "bridge/sparkplug/bridge.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "bridge/mqtt/client.h"
#include "bridge/sources.h"
#include "bridge/sparkplug/decode.h"
#include "bridge/sparkplug/node.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* A host's STATE is retained, so it comes at once if the host is there. */
#define HOST_TIMEOUT_US (2 * US_PER_S)

struct sparkplug_bridge {
    const struct sparkplug_settings *settings;
    struct image *image;
    struct sparkplug_commands *commands;
    struct edge_node *node;
    char node_topic[TOPIC_SIZE];
    char device_filter[TOPIC_SIZE];
    char host_topic[TOPIC_SIZE];

    /* The client's thread. */
    uint8_t bd_seq;
    struct outgoing will;
    int64_t connected_at_us;
    bool has_missed_host;

    /* Paho's thread, and the client's between connections. */
    struct host host;
    bool has_logged_bad_state;

    _Atomic enum host_state host_state;
    atomic_bool is_born;
    atomic_bool wants_rebirth;
};

static bool has_host(const struct sparkplug_bridge *bridge)
{
    return bridge->settings->primary_host[0] != '\0';
}

/* ---- On Paho's thread ---- */

static void hear_host(struct sparkplug_bridge *bridge, const struct incoming *message)
{
    if (message->size > 0 && !decode_host_state(&bridge->host, message->payload, message->size) &&
        !bridge->has_logged_bad_state) {
        bridge->has_logged_bad_state = true;
        log_warning("sparkplug: %s is not JSON with online and timestamp; check that the host "
                    "speaks Sparkplug 3.0",
                    bridge->host_topic);
    }
    bridge->host_state = bridge->host.state;
}

static bool takes_commands(const struct sparkplug_bridge *bridge)
{
    return bridge->is_born && bridge->host_state == HOST_ONLINE;
}

static void hear_node_command(struct sparkplug_bridge *bridge, const struct incoming *message)
{
    if (message->retained == RETAINED_LEFT_OVER || !takes_commands(bridge)) {
        return;
    }
    struct node_command decoded = decode_node_command(message->payload, message->size);
    if (decoded.rebirth) {
        bridge->wants_rebirth = true;
    }
    if (decoded.keep_alive && message->retained == RETAINED_NO) {
        sparkplug_commands_keep_alive(bridge->commands, message->at_us, message->held_up_us);
    }
}

static bool receive(void *context, const struct incoming *incoming)
{
    struct sparkplug_bridge *bridge = context;
    char valve[NAME_SIZE];
    if (incoming_matches(incoming, bridge->device_filter, valve)) {
        struct set_message message = {valve,           incoming->payload,
                                      incoming->size,  incoming->retained,
                                      incoming->at_us, incoming->held_up_us};
        sparkplug_commands_take(bridge->commands, &message, takes_commands(bridge));
        return false;
    }
    if (strcmp(incoming->topic, bridge->node_topic) == 0) {
        hear_node_command(bridge, incoming);
    } else if (has_host(bridge) && strcmp(incoming->topic, bridge->host_topic) == 0) {
        hear_host(bridge, incoming);
    }
    return true;
}

/* ---- On the client's thread ---- */

static void prepare(void *context, struct connection_plan *plan)
{
    struct sparkplug_bridge *bridge = context;
    free(bridge->will.payload);
    edge_node_begin(bridge->node, bridge->bd_seq, &bridge->will, clock_now_us());
    bridge->host = (struct host){.state = has_host(bridge) ? HOST_AWAITED : HOST_ONLINE};
    bridge->host_state = bridge->host.state;
    bridge->is_born = false;
    bridge->wants_rebirth = false;
    plan->will = (struct will){bridge->will.topic, bridge->will.payload, bridge->will.size, false};
    plan->subscriptions[0] = bridge->node_topic;
    plan->subscriptions[1] = bridge->device_filter;
    plan->subscriptions[2] = has_host(bridge) ? bridge->host_topic : NULL;
}

static void connected(void *context, int64_t now_us)
{
    struct sparkplug_bridge *bridge = context;
    bridge->connected_at_us = now_us;
    bridge->has_missed_host = false;
}

static const char *why_unusable(void *context, int64_t now_us)
{
    struct sparkplug_bridge *bridge = context;
    enum host_state state = bridge->host_state;
    if (state == HOST_GONE) {
        return "the primary host has gone offline there";
    }
    if (state == HOST_ONLINE || now_us - bridge->connected_at_us < HOST_TIMEOUT_US) {
        return NULL;
    }
    if (bridge->settings->client.broker_count > 1) {
        return "the primary host is not online there; check it, and primary_host";
    }
    if (!bridge->has_missed_host) {
        bridge->has_missed_host = true;
        log_warning("sparkplug: nothing is published until %s says that the primary host is online",
                    bridge->host_topic);
    }
    return NULL;
}

static bool next(void *context, struct outgoing *message, struct send_limits limits, int64_t now_us)
{
    (void)limits;
    struct sparkplug_bridge *bridge = context;
    bool is_first = !bridge->is_born && bridge->host_state == HOST_ONLINE;
    if (is_first || atomic_exchange(&bridge->wants_rebirth, false)) {
        bridge->is_born = true;
        edge_node_ask_birth(bridge->node);
    }
    return edge_node_next(bridge->node, message, now_us);
}

/* Births and data go with QoS 0, so no acknowledgement can be waited for. */
static void show(void *context, enum publishing publishing)
{
    const struct sparkplug_bridge *bridge = context;
    bool is_online = bridge->is_born && publishing != PUBLISHING_BLOCKED;
    image_set_bridge_state(bridge->image, SOURCE_SPARKPLUG,
                           is_online ? BRIDGE_ONLINE : BRIDGE_OFFLINE);
}

static void finish(void *context)
{
    struct sparkplug_bridge *bridge = context;
    edge_node_finish(bridge->node, bridge->host_state == HOST_ONLINE);
}

static bool has_finished(void *context)
{
    const struct sparkplug_bridge *bridge = context;
    return edge_node_has_finished(bridge->node);
}

static void closed(void *context, bool has_reached)
{
    struct sparkplug_bridge *bridge = context;
    if (has_reached) {
        bridge->bd_seq++;
    }
}

static void destroy(void *context)
{
    struct sparkplug_bridge *bridge = context;
    free(bridge->will.payload);
    edge_node_destroy(bridge->node);
    sparkplug_commands_destroy(bridge->commands);
    free(bridge);
}

static const struct client_role role = {
    "sparkplug", prepare,      connected, receive,      next,   show,    NULL,
    NULL,        why_unusable, finish,    has_finished, closed, destroy,
};

/* ---- Starting and stopping ---- */

struct client *sparkplug_bridge_start(const struct sparkplug_settings *settings,
                                      struct image *image, struct journal *journal)
{
    struct sparkplug_bridge *bridge = calloc(1, sizeof *bridge);
    if (bridge == NULL) {
        log_error("sparkplug: cannot start: out of memory");
        return NULL;
    }
    bridge->settings = settings;
    bridge->image = image;
    image_set_bridge_state(image, SOURCE_SPARKPLUG, BRIDGE_OFFLINE);
    bridge->commands = sparkplug_commands_create(image);
    bridge->node = edge_node_create(settings, image, journal, bridge->commands);
    if (bridge->commands == NULL || bridge->node == NULL) {
        log_error("sparkplug: cannot start: out of memory");
        destroy(bridge);
        return NULL;
    }
    edge_node_topic(bridge->node, bridge->node_topic, "NCMD", NULL);
    edge_node_topic(bridge->node, bridge->device_filter, "DCMD", "+");
    text_format(bridge->host_topic, sizeof bridge->host_topic, SPARKPLUG_NAMESPACE "/STATE/%s",
                settings->primary_host);
    return client_start(&(struct client_plan){&settings->client, &role, bridge,
                                              image_plant(image)->name, bridge->node_topic, -1});
}
