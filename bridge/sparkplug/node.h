/* Decides what the edge node publishes, and when. It uses no network, and the time is passed in. */
#ifndef BRIDGE_SPARKPLUG_NODE_H
#define BRIDGE_SPARKPLUG_NODE_H

#include "bridge/json/explain.h"
#include "bridge/mqtt/protocol.h"
#include "bridge/sparkplug/commands.h"
#include "bridge/sparkplug/metrics.h"
#include "bridge/sparkplug/settings.h"
#include "valve/error/journal.h"

#define SPARKPLUG_NAMESPACE "spBv1.0"

struct edge_node;

/* Returns NULL when out of memory. */
struct edge_node *edge_node_create(const struct sparkplug_settings *settings, struct image *image,
                                   struct journal *journal, struct sparkplug_commands *commands);
void edge_node_destroy(struct edge_node *node);

/* `device` is NULL in a topic of the node's own. */
void edge_node_topic(const struct edge_node *node, char topic[TOPIC_SIZE], const char *verb,
                     const char *device);

/* A connection is about to be opened: gives its will. Nothing is due until a birth is asked for. */
void edge_node_begin(struct edge_node *node, uint8_t bd_seq, struct outgoing *will, int64_t now_us);

/* Stops data until the births are sent. They follow the last births by at least a second. */
void edge_node_ask_birth(struct edge_node *node);

/* Makes the node's death message due, after the last changes if `with_data`. */
void edge_node_finish(struct edge_node *node, bool with_data);
bool edge_node_has_finished(const struct edge_node *node);

/* The next message that is due. After a false, the next call looks at every valve again. */
bool edge_node_next(struct edge_node *node, struct outgoing *message, int64_t now_us);

/*
 * ---- tags.c ----
 * The metrics of the node and of a device: see docs/sparkplug.md. Users depend on their names.
 */

/* Each replaces the list. Its names and their order depend on the configuration alone. */
void tags_of_death(uint8_t bd_seq, struct metrics *metrics);
void tags_of_node(const struct image *image, struct journal *journal, uint8_t bd_seq,
                  struct metrics *metrics);
void tags_of_device(const struct valve_view *view, const struct held_command *held,
                    uint32_t error_total, struct metrics *metrics);

#endif
