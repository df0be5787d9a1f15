/* The faults that a run brings about, and their ends. */
#ifndef CAMPAIGN_MISCHIEF_H
#define CAMPAIGN_MISCHIEF_H

#include "tests/scenario/campaign/clients.h"

#define MAX_PENDING 64

struct mischief;

/* `target` is a valve's index, and stands for its bus too. */
typedef void deed(struct mischief *mischief, size_t target, uint32_t detail);

struct pending {
    int64_t at_us;
    deed *deed;
    size_t target;
    uint32_t detail;
};

struct mischief {
    struct world *world;
    struct clients *clients;
    uint32_t repertoire; /* a bit for each kind: a few kinds, often, find more than all, seldom */
    bool spares_daemon;
    int64_t next_us;
    int64_t until_us;
    size_t pending_count;
    struct pending pending[MAX_PENDING];
};

/* No fault begins after `until_us`. */
void mischief_begin(struct mischief *mischief, struct clients *clients, int64_t until_us);

/* Does what is due, and returns the next such time. NEVER once every fault has ended. */
int64_t mischief_act(struct mischief *mischief);

/* ---- strays.c ---- */

/* A packet that belongs to no exchange: foreign, old, cut short, or another controller's. */
void stray_send(struct world *world, size_t valve);

#endif
