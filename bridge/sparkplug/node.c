/* Chooses the edge node's next message: a birth, data or a death. */
#include "bridge/sparkplug/node.h"

#include "base/clock.h"
#include "base/text.h"
#include "bridge/mqtt/published.h"

#include <stdlib.h>
#include <string.h>

#define BIRTH_GAP_US US_PER_S
#define NODE_PERIOD_US US_PER_S
#define LONG_AGO (INT64_MIN / 2)

/* A value that has settled within its dead band is published exactly after this time. */
#define REVIEW_US (10 * US_PER_S)

enum stage {
    STAGE_UNBORN,
    STAGE_BIRTHS, /* of the devices, after the node's */
    STAGE_DATA,
    STAGE_LAST_DATA,
    STAGE_DYING,
    STAGE_DEAD,
};

struct device {
    bool is_born;
    int64_t looked_at_us;
    struct published published;
    uint32_t held_revision;
    uint32_t error_total;
    struct reported reported;
};

struct edge_node {
    const struct sparkplug_settings *settings;
    const struct plant_spec *plant;
    struct image *image;
    struct journal *journal;
    struct sparkplug_commands *commands;
    enum stage stage;
    bool is_birth_due;
    int64_t born_at_us;
    uint8_t bd_seq;
    uint8_t seq;
    size_t cursor; /* the valve to look at next */
    int64_t looked_at_us;
    struct reported reported;
    struct metrics metrics; /* of the message that is being made */
    struct device devices[];
};

struct edge_node *edge_node_create(const struct sparkplug_settings *settings, struct image *image,
                                   struct journal *journal, struct sparkplug_commands *commands)
{
    const struct plant_spec *plant = image_plant(image);
    struct edge_node *node = calloc(1, sizeof *node + plant->valve_count * sizeof(struct device));
    if (node != NULL) {
        node->settings = settings;
        node->plant = plant;
        node->image = image;
        node->journal = journal;
        node->commands = commands;
    }
    return node;
}

void edge_node_destroy(struct edge_node *node)
{
    free(node);
}

void edge_node_topic(const struct edge_node *node, char topic[TOPIC_SIZE], const char *verb,
                     const char *device)
{
    text_format(topic, TOPIC_SIZE, SPARKPLUG_NAMESPACE "/%s/%s/%s%s%s", node->settings->group, verb,
                node->plant->name, device != NULL ? "/" : "", device != NULL ? device : "");
}

static bool compose(struct edge_node *node, struct outgoing *message, const char *verb,
                    const char *device, int64_t now_us)
{
    bool is_birth = strcmp(verb + 1, "BIRTH") == 0;
    edge_node_topic(node, message->topic, verb, device);
    metrics_encode(&node->metrics, is_birth, clock_wall_ms(now_us), node->seq++, message);
    message->delivery = DELIVERY_PLAIN;
    return true;
}

/* ---- The node's own messages ---- */

static void compose_death(struct edge_node *node, struct outgoing *message, int64_t now_us)
{
    tags_of_death(node->bd_seq, &node->metrics);
    edge_node_topic(node, message->topic, "NDEATH", NULL);
    metrics_encode(&node->metrics, false, clock_wall_ms(now_us), NO_SEQ, message);
    message->delivery = DELIVERY_STATUS;
}

static bool compose_birth(struct edge_node *node, struct outgoing *message, int64_t now_us)
{
    for (size_t i = 0; i < node->plant->valve_count; i++) {
        node->devices[i].is_born = false;
    }
    node->stage = STAGE_BIRTHS;
    node->is_birth_due = false;
    node->born_at_us = now_us;
    node->looked_at_us = now_us;
    node->seq = 0;
    node->cursor = 0;
    tags_of_node(node->image, node->journal, node->bd_seq, &node->metrics);
    metrics_note(&node->metrics, &node->reported);
    return compose(node, message, "NBIRTH", NULL, now_us);
}

static bool next_of_node(struct edge_node *node, struct outgoing *message, int64_t now_us)
{
    int64_t period_us = later(NODE_PERIOD_US, ms_to_us(node->settings->client.interval_ms));
    if (now_us - node->looked_at_us < period_us) {
        return false;
    }
    node->looked_at_us = now_us;
    tags_of_node(node->image, node->journal, node->bd_seq, &node->metrics);
    metrics_keep_changed(&node->metrics, &node->reported);
    return node->metrics.count > 0 && compose(node, message, "NDATA", NULL, now_us);
}

/* ---- A device's messages ---- */

static bool may_have_changed(const struct edge_node *node, size_t valve,
                             const struct valve_status *status, int64_t now_us)
{
    const struct client_settings *settings = &node->settings->client;
    const struct device *device = &node->devices[valve];
    int64_t age_us = now_us - device->looked_at_us;
    if (node->stage == STAGE_LAST_DATA) {
        return true;
    }
    if (age_us < ms_to_us(settings->interval_ms)) {
        return false;
    }
    struct held_command held;
    sparkplug_commands_read(node->commands, valve, &held);
    return age_us >= REVIEW_US || held.revision != device->held_revision ||
           journal_error_total(node->journal, valve) != device->error_total ||
           published_is_outdated(&device->published, &settings->dead_bands, node->image, valve,
                                 status);
}

static void look_at(struct edge_node *node, size_t valve, int64_t now_us)
{
    struct device *device = &node->devices[valve];
    struct valve_view view;
    struct held_command held;
    valve_view_read_at(node->image, valve, now_us, &view);
    sparkplug_commands_read(node->commands, valve, &held);
    device->looked_at_us = now_us;
    device->published = published_of(&view);
    device->held_revision = held.revision;
    device->error_total = journal_error_total(node->journal, valve);
    tags_of_device(&view, &held, device->error_total, &node->metrics);
}

static bool next_of_device(struct edge_node *node, size_t valve, struct outgoing *message,
                           int64_t now_us)
{
    struct device *device = &node->devices[valve];
    const char *name = node->plant->valves[valve].name;
    struct valve_status status;
    image_read_valve(node->image, valve, now_us, &status);
    bool is_online = status.state != STATE_OFFLINE;
    if (is_online && !device->is_born) {
        device->is_born = true;
        look_at(node, valve, now_us);
        metrics_note(&node->metrics, &device->reported);
        return compose(node, message, "DBIRTH", name, now_us);
    }
    if (!device->is_born || (is_online && !may_have_changed(node, valve, &status, now_us))) {
        return false;
    }
    /*
     * This also comes before a DDEATH, so that the values that a host keeps do not say `running`.
     */
    look_at(node, valve, now_us);
    metrics_keep_changed(&node->metrics, &device->reported);
    if (node->metrics.count > 0) {
        return compose(node, message, "DDATA", name, now_us);
    }
    device->is_born = is_online;
    return !is_online && compose(node, message, "DDEATH", name, now_us);
}

/*
 * Returns false at the end of a round. It resumes where it stopped, so a slow broker skips no
 * valve.
 */
static bool next_of_round(struct edge_node *node, struct outgoing *message, int64_t now_us)
{
    while (node->cursor < node->plant->valve_count) {
        if (next_of_device(node, node->cursor++, message, now_us)) {
            return true;
        }
    }
    return false;
}

/* ---- From birth to death ---- */

void edge_node_begin(struct edge_node *node, uint8_t bd_seq, struct outgoing *will, int64_t now_us)
{
    node->stage = STAGE_UNBORN;
    node->is_birth_due = false;
    node->born_at_us = LONG_AGO;
    node->bd_seq = bd_seq;
    compose_death(node, will, now_us);
}

void edge_node_ask_birth(struct edge_node *node)
{
    node->is_birth_due = true;
}

void edge_node_finish(struct edge_node *node, bool with_data)
{
    bool has_data = with_data && node->stage == STAGE_DATA && !node->is_birth_due;
    node->stage = has_data ? STAGE_LAST_DATA : STAGE_DYING;
    node->cursor = 0;
}

bool edge_node_has_finished(const struct edge_node *node)
{
    return node->stage == STAGE_DEAD;
}

bool edge_node_next(struct edge_node *node, struct outgoing *message, int64_t now_us)
{
    if (node->stage == STAGE_BIRTHS || node->stage == STAGE_LAST_DATA) {
        if (next_of_round(node, message, now_us)) {
            return true;
        }
        node->stage = node->stage == STAGE_BIRTHS ? STAGE_DATA : STAGE_DYING;
        node->cursor = 0;
    }
    if (node->stage == STAGE_DYING) {
        node->stage = STAGE_DEAD;
        compose_death(node, message, now_us);
        return true;
    }
    if (node->is_birth_due && node->stage != STAGE_DEAD) {
        return now_us - node->born_at_us >= BIRTH_GAP_US && compose_birth(node, message, now_us);
    }
    if (node->stage != STAGE_DATA) {
        return false;
    }
    if (next_of_node(node, message, now_us) || next_of_round(node, message, now_us)) {
        return true;
    }
    node->cursor = 0;
    return false;
}
