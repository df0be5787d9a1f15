/*
 * All-stop in the history: each owned valve has a `stopped` event from when it is set until it is
 * released, whatever the valve's own list of errors shows. For the files of this folder only.
 */
#ifndef VALVE_RULES_ALL_STOP_RECORD_H
#define VALVE_RULES_ALL_STOP_RECORD_H

#include "base/budget.h"
#include "valve/model.h"

struct all_stop_record {
    struct surroundings *around;
    unsigned inherited; /* the SOURCE_BITs that held it at the start, until it first changes */
    int64_t started_us;
    struct budget releases;
    bool owes_release; /* it has yet to be recorded */
    bool is_flooded;
};

/* Goes on with the record of an earlier run, or ends it. */
void all_stop_record_init(struct all_stop_record *record, struct surroundings *around,
                          int64_t now_us);

/* A way has set or released all-stop. Call it before the valves are stopped. */
void all_stop_record_change(struct all_stop_record *record, bool is_set, int64_t now_us);

/* Records a release that a flood has held back. */
void all_stop_record_advance(struct all_stop_record *record, int64_t now_us);

#endif
