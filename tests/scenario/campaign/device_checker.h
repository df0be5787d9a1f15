/*
 * A second check beside the checker, from the far end of the wire: what the simulated devices
 * really do, and which rules their referee has seen broken.
 */
#ifndef CAMPAIGN_DEVICE_CHECKER_H
#define CAMPAIGN_DEVICE_CHECKER_H

#include "tests/scenario/campaign/world.h"

/* What has been seen of one device. Each time is the last at which that was so. */
struct record {
    int64_t allowed_us;     /* it had a reason to be enabled */
    int64_t unreachable_us; /* it had no power or no cable */
    int64_t enabled_us;
    int64_t faultless_us;
    int64_t errorless_us; /* it had no warning either */
    int64_t identified_us;
    int64_t bus_fault_us; /* clients were told of one */
    bool was_told_errors; /* at the last check */
    unsigned starts;
    unsigned allowed_unguarded; /* unguarded starts that are allowed */
};

/* A condition of a bus that comes and goes. */
struct condition {
    bool holds;
    int64_t last_us;
};

struct device_checker {
    struct world *world;
    int64_t next_us;
    struct condition outbound[CAMPAIGN_MAX_BUSES];   /* frames to the devices may be lost or late */
    struct condition misleading[CAMPAIGN_MAX_BUSES]; /* frames may be lost, late or forged */
    struct condition
        troubled[CAMPAIGN_MAX_BUSES]; /* that, or the link or the daemon is not at work */
    struct record records[CAMPAIGN_MAX_VALVES];
};

void device_checker_init(struct device_checker *device_checker, struct world *world);

/* Call it after every instant. */
void device_checker_check(struct device_checker *device_checker);

/* Call it at the end of a run. */
void device_checker_check_referee(const struct device_checker *device_checker);

/* Since when frames have passed freely between that device and a daemon at work. */
int64_t device_checker_in_reach_us(const struct device_checker *device_checker, size_t valve);

/* ---- status_checker.c ---- */

/* Compares what a client would be told now with what the device does. */
void status_checker_compare(struct device_checker *device_checker, size_t valve,
                            const struct sim_status *device);

#endif
