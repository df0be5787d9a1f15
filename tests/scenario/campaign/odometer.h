/*
 * Sets a new daemon's counters to just below their wraps, which most would take years to reach. The
 * counters are private, so these files include the product's .c files and replace them here.
 */
#ifndef CAMPAIGN_ODOMETER_H
#define CAMPAIGN_ODOMETER_H

#include "daemon/plant.h"
#include "device/fieldbus.h"

/* Each counter starts here, six steps below its wrap. The value is even, as versions must be. */
#define WOUND_TO (UINT32_MAX - 5)

/* Positions in the queues of requests and events, and the snapshots' versions. */
void odometer_wind_image(struct image *image);
bool odometer_image_has_wrapped(const struct image *image);

/* Sets the plant's frame counts, and all the counters below. */
void odometer_wind_plant(struct plant *plant, int64_t now_us);

/* Checks the counters that no snapshot shows. */
bool odometer_plant_has_wrapped(const struct plant *plant);

/* The alive counter, the uptime, and the counts of descriptions and of changed details. */
void odometer_wind_valves(struct valve_set *group, int64_t now_us);
bool odometer_valves_have_wrapped(const struct valve_set *group);

/* What each protocol counts itself. */
void odometer_wind_canopen(struct fieldbus *bus);
void odometer_wind_j1939(struct fieldbus *base);
void odometer_wind_profibus(struct fieldbus *bus);
bool odometer_profibus_has_wrapped(const struct fieldbus *bus);

#endif
