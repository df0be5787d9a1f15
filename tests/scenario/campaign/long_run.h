/* One daemon that runs for a long time, while its counters and its clock pass their wraps. */
#ifndef CAMPAIGN_LONG_RUN_H
#define CAMPAIGN_LONG_RUN_H

#include "tests/scenario/campaign/valve_checker.h"

/* Runs from time 0, with a fault phase every hour. Both leave their outcome in `current_run`. */
void long_run_days(unsigned days, struct statistics *statistics);

/* A minute around each instant at which the time would overflow 32 bits. */
void long_run_wraps(struct statistics *statistics);

#endif
