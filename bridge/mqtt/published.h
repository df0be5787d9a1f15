/* A summary of a valve's published state. It shows a change without building a message. */
#ifndef BRIDGE_MQTT_PUBLISHED_H
#define BRIDGE_MQTT_PUBLISHED_H

#include "bridge/json/explain.h"
#include "bridge/mqtt/settings.h"

struct published {
    double actual[MAX_VALUES]; /* rounded as in a payload */
    struct {
        int32_t sent[MAX_VALUES];
        uint32_t codes[8];
        uint32_t detail_revision;
        uint32_t changeover;
        int32_t live[2 + MAX_INPUTS];
    } exact;
};

struct published published_of(const struct valve_view *view);

/*
 * Returns true if the valve differs from `published`. Actual values count beyond their dead bands.
 */
bool published_is_outdated(const struct published *published, const struct dead_bands *bands,
                           const struct image *image, size_t valve,
                           const struct valve_status *status);

#endif
