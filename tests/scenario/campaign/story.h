/* One run: a world with its clients, faults and checkers. Each call ends early at a failure. */
#ifndef CAMPAIGN_STORY_H
#define CAMPAIGN_STORY_H

#include "tests/scenario/campaign/faults.h"
#include "tests/scenario/campaign/witness.h"

struct story {
    struct world world;
    struct clients clients;
    struct faults faults;
    struct witness witness;
    bool spares_daemon; /* no fault restarts the daemon */
};

/* Starts the daemon too. `yaml` is as for world_open, or NULL for a random plant. */
void story_begin(struct story *story, uint64_t seed, int64_t at_us, const char *yaml,
                 struct tally *tally);

/* Faults begin for that long. It returns when the last has ended. */
void story_storm(struct story *story, int64_t duration_us);

/* Proper owners must get every valve running again, and every other must be monitored. */
void story_recover(struct story *story);

void story_calm(struct story *story, int64_t duration_us);

/* Shuts the daemon down. */
void story_end(struct story *story);

/* All of the above, by that seed. */
void story_play(uint64_t seed, struct tally *tally);

#endif
