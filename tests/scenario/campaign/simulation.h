/* One run: a world with its clients, faults and checkers. Each call ends early at a failure. */
#ifndef CAMPAIGN_SIMULATION_H
#define CAMPAIGN_SIMULATION_H

#include "tests/scenario/campaign/device_checker.h"
#include "tests/scenario/campaign/faults.h"

struct simulation {
    struct world world;
    struct clients clients;
    struct faults faults;
    struct device_checker device_checker;
    bool spares_daemon; /* no fault restarts the daemon */
};

/* Starts the daemon too. `yaml` is as for world_open, or NULL for a random plant. */
void simulation_begin(struct simulation *simulation, uint64_t seed, int64_t at_us, const char *yaml,
                      struct statistics *statistics);

/* Faults begin for that long. It returns when the last has ended. */
void simulation_fault_phase(struct simulation *simulation, int64_t duration_us);

/* Proper owners must get every valve running again, and every other must be monitored. */
void simulation_recover(struct simulation *simulation);

void simulation_calm(struct simulation *simulation, int64_t duration_us);

/* Shuts the daemon down. */
void simulation_end(struct simulation *simulation);

/* All of the above, by that seed. */
void simulation_play(uint64_t seed, struct statistics *statistics);

#endif
