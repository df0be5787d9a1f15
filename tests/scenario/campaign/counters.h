/*
 * Sets a new daemon's counters to just below their wraps, which most would take years to reach. The
 * counters are private, so these files include the product's .c files and replace them here.
 */
#ifndef CAMPAIGN_COUNTERS_H
#define CAMPAIGN_COUNTERS_H

#include "daemon/plant.h"
#include "device/fieldbus.h"

/* Each counter starts here, six steps below its wrap. The value is even, as versions must be. */
#define NEAR_WRAP (UINT32_MAX - 5)

/* Positions in the queues of requests and events, and the snapshots' versions. */
void counters_preset_image(struct image *image);
bool counters_image_has_wrapped(const struct image *image);

/* Sets the plant's frame counts, and all the counters below. */
void counters_preset_plant(struct plant *plant, int64_t now_us);

/* Checks the counters that no snapshot shows. */
bool counters_plant_has_wrapped(const struct plant *plant);

/* The alive counter, the uptime, and the counts of descriptions and of changed details. */
void counters_preset_valves(struct valve_set *group, int64_t now_us);
bool counters_valves_have_wrapped(const struct valve_set *group);

/* What each protocol counts itself. */
void counters_preset_canopen(struct fieldbus *bus);
void counters_preset_j1939(struct fieldbus *base);
void counters_preset_profibus(struct fieldbus *bus);
bool counters_profibus_has_wrapped(const struct fieldbus *bus);

#endif
