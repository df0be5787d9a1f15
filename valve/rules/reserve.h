/* A valve as a procedure sees it. Bus thread only. */
#ifndef VALVE_RULES_RESERVE_H
#define VALVE_RULES_RESERVE_H

#include "valve/valve.h"

/* False if it is running, jogged or being enabled. Otherwise it cannot start until it is released.
 */
bool valve_reserve(struct valve *valve, int64_t now_us);
void valve_release(struct valve *valve, int64_t now_us);

/* True once its last stop has shown in the feedback, and its last job has ended. */
bool valve_is_at_rest(const struct valve *valve);

bool valve_is_in_contact(const struct valve *valve);

/* As clients are told: also false while it would be `off`, but its feedback is old. */
bool valve_is_online(const struct valve *valve);

/* True if it may follow stored values that are not zero once it restarts. */
bool valve_may_fall_back(const struct valve *valve);

/* NULL while it is offline, being set up, or not of its configured type. */
const struct identity *valve_identity(const struct valve *valve);

#endif
