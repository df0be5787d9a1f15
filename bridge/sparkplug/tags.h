/* The metrics of the node and of a device: see docs/sparkplug.md. Users depend on their names. */
#ifndef BRIDGE_SPARKPLUG_TAGS_H
#define BRIDGE_SPARKPLUG_TAGS_H

#include "bridge/json/explain.h"
#include "bridge/sparkplug/commands.h"
#include "bridge/sparkplug/metrics.h"
#include "valve/error/journal.h"

/* Each replaces the list. Its names and their order depend on the configuration alone. */
void tags_of_death(uint8_t bd_seq, struct metrics *metrics);
void tags_of_node(const struct image *image, struct journal *journal, uint8_t bd_seq,
                  struct metrics *metrics);
void tags_of_device(const struct valve_view *view, const struct held_command *held,
                    uint32_t error_total, struct metrics *metrics);

#endif
