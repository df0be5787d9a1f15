/* Takes the counts of trouble over their wraps, which a random storm may not do. */
#ifndef CAMPAIGN_ROLLOVER_H
#define CAMPAIGN_ROLLOVER_H

#include "tests/scenario/campaign/story.h"

/*
 * For the long run's plant, wound on and with no trouble yet. It brings about each kind, and fails
 * unless its count wraps and rises by as much as it should.
 */
void rollover_provoke(struct story *story);

#endif
