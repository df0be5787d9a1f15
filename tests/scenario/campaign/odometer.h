/*
 * Winds a new daemon's counters on, since most would take years to wrap. They are private, so the
 * files that do it include the product's own, and stand in for them in this program.
 */
#ifndef CAMPAIGN_ODOMETER_H
#define CAMPAIGN_ODOMETER_H

#include "daemon/plant.h"
#include "valve/group.h"

/* Positions in the queues of requests and events, and the snapshots' versions. `to` is even. */
void odometer_wind_image(struct image *image, uint32_t to);

/* True once all of those that count in a run have wrapped. */
bool odometer_has_wrapped(const struct image *image, uint32_t from);

/* The frame counts and the alive counter. Its uptime counts from time 0. */
void odometer_wind_plant(struct plant *plant, uint32_t to);
void odometer_wind_valves(struct valve_group *group, uint32_t to);

#endif
