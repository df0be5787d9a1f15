/* The private state of the DP master, shared by master.c and schedule.c. */
#ifndef PROFIBUS_INTERNAL_H
#define PROFIBUS_INTERNAL_H

#include "profibus/master.h"

enum dp_master_mode {
    MASTER_DOWN,
    MASTER_WORKING,
    MASTER_YIELDING,
    MASTER_CLOSING,
    MASTER_CLOSED,
};

enum broadcast {
    BROADCAST_NONE,
    BROADCAST_OPERATE,
    BROADCAST_CLEAR,
};

struct dp_master {
    struct dp_master_settings settings;
    struct fdl fdl;
    enum dp_master_mode mode;
    int64_t silent_until_us;
    enum broadcast broadcast; /* that is still to be sent */

    /* The open request belongs to this station, or to the survey, or to neither any more. */
    struct dp_station *asked_station;
    bool is_surveying;
    bool may_retry;
    int64_t asked_us;

    int64_t cycle_us;           /* when the next cycle begins */
    size_t next_in_cycle;       /* the station count once all have had their turn */
    size_t next_extra_request;  /* the survey comes after the last station */
    bool has_had_extra_request; /* in this cycle */
    int64_t searches_from_us;   /* an absent station is not asked before */
    int64_t idle_us;            /* when the schedule was last asked for a request */
    int64_t missed_us;          /* when a request to a station last timed out */
    unsigned closing_rounds;

    uint32_t unanswered;
    uint32_t cycles_skipped;
    struct survey survey;
    size_t station_count;
    struct dp_station stations[];
};

/* ---- schedule.c. Call these only while the line is free. ---- */

struct dp_station *dp_schedule_urgent(struct dp_master *master);

/* False if nothing is due. Otherwise it has set `asked_station`. */
bool dp_schedule_pick(struct dp_master *master, struct telegram *request, int64_t now_us);
int64_t dp_schedule_due_us(const struct dp_master *master);

#endif
