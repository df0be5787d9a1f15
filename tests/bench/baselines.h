/* The least that any program must do for the same job. Each is a process, as the gateway is. */
#ifndef TESTS_BENCH_BASELINES_H
#define TESTS_BENCH_BASELINES_H

#include "config/config.h"

/* Sends one frame with BASELINE_ID in each period, beginning at a monotonic instant. */
void baseline_start_timer(const struct link_address *link, int64_t first_us, int64_t period_us);

/* Copies bytes both ways between the link and the socket that it returns. */
int baseline_start_relay(const struct link_address *link);

#endif
