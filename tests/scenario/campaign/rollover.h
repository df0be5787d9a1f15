/* Takes the error counters over their wraps, which random faults may not do. */
#ifndef CAMPAIGN_ROLLOVER_H
#define CAMPAIGN_ROLLOVER_H

#include "tests/scenario/campaign/simulation.h"

/*
 * Needs the long run's plant, with preset counters and no trouble yet. It causes each kind of
 * trouble, and fails unless its counter wraps and rises by as much as it should.
 */
void rollover_provoke(struct simulation *simulation);

#endif
