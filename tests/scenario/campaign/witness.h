/*
 * A second opinion beside the checker's, from the far end of the wire: what the simulated devices
 * really do, and what their referee thinks of the gateway.
 */
#ifndef CAMPAIGN_WITNESS_H
#define CAMPAIGN_WITNESS_H

#include "tests/scenario/campaign/world.h"

struct witness {
    struct world *world;
    int64_t next_us;
    int64_t allowed_us[CAMPAIGN_MAX_VALVES]; /* when each last had a reason to be enabled */
    unsigned forgiven[CAMPAIGN_MAX_VALVES];  /* unguarded starts */
};

void witness_init(struct witness *witness, struct world *world);

/* After every instant. */
void witness_look(struct witness *witness);

/* At the end of a run. */
void witness_hear_referee(const struct witness *witness);

#endif
