/*
 * A second check beside the checker, from the far end of the wire: what the simulated devices
 * really do, and which rules their referee has seen broken.
 */
#ifndef CAMPAIGN_WITNESS_H
#define CAMPAIGN_WITNESS_H

#include "tests/scenario/campaign/world.h"

/* What has been seen of one device. Each time is the last at which that was so. */
struct sighting {
    int64_t allowed_us;     /* it had a reason to be enabled */
    int64_t unreachable_us; /* it had no power or no cable */
    int64_t enabled_us;
    int64_t faultless_us;
    int64_t errorless_us; /* it had no warning either */
    int64_t identified_us;
    int64_t bus_fault_us; /* clients were told of one */
    bool was_told_errors; /* at the last check */
    unsigned starts;
    unsigned forgiven; /* unguarded starts that are allowed */
};

/* A condition of a bus that comes and goes. */
struct spell {
    bool holds;
    int64_t last_us;
};

struct witness {
    struct world *world;
    int64_t next_us;
    struct spell outbound[CAMPAIGN_MAX_BUSES];   /* frames to the devices may be lost or late */
    struct spell misleading[CAMPAIGN_MAX_BUSES]; /* frames may be lost, late or forged */
    struct spell troubled[CAMPAIGN_MAX_BUSES]; /* that, or the link or the daemon is not at work */
    struct sighting sightings[CAMPAIGN_MAX_VALVES];
};

void witness_init(struct witness *witness, struct world *world);

/* Call it after every instant. */
void witness_look(struct witness *witness);

/* Call it at the end of a run. */
void witness_hear_referee(const struct witness *witness);

/* Since when frames have passed freely between that device and a daemon at work. */
int64_t witness_in_reach_us(const struct witness *witness, size_t valve);

/* ---- status_checker.c ---- */

/* Compares what a client would be told now with what the device does. */
void told_compare(struct witness *witness, size_t valve, const struct sim_status *device);

#endif
