/* The faults that a run brings about, and their ends. */
#ifndef CAMPAIGN_MISCHIEF_H
#define CAMPAIGN_MISCHIEF_H

#include "tests/scenario/campaign/clients.h"

#define MAX_PENDING 64
#define MAX_SPAN_MS 1500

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
    bool has_paused; /* once in a storm, so that a lasting fault meets a quiet wire */
    int64_t pause_until_us;
    size_t pending_count;
    struct pending pending[MAX_PENDING];
};

/* No fault begins after `until_us`. */
void mischief_begin(struct mischief *mischief, struct clients *clients, int64_t until_us);

/* Does what is due, and returns the next such time. NEVER once every fault has ended. */
int64_t mischief_act(struct mischief *mischief);

/* ---- For the kinds of fault ---- */

static inline struct dice *dice_of(struct mischief *mischief)
{
    return &mischief->world->dice;
}

static inline const struct valve_spec *valve_of(const struct mischief *mischief, size_t target)
{
    return &mischief->world->spec->valves[target];
}

static inline int64_t some_end_us(struct mischief *mischief)
{
    return verdict.now_us + dice_span_us(dice_of(mischief), MAX_SPAN_MS);
}

static inline bool is_at_work(const struct world *world)
{
    return world->state == DAEMON_RUNS && world->give_up_us == NEVER;
}

void mischief_plan(struct mischief *mischief, int64_t at_us, deed *what, size_t target,
                   uint32_t detail);

/* The end of a fault that the gateway must find. Sometimes no other begins before that. */
int64_t mischief_lasting_end_us(struct mischief *mischief);

/* ---- device_faults.c ---- */

void fault_cut_power(struct mischief *mischief, size_t target);
void fault_pull_cable(struct mischief *mischief, size_t target);
void fault_drop_enable(struct mischief *mischief, size_t target);
void fault_raise_error(struct mischief *mischief, size_t target);
void fault_hide_error(struct mischief *mischief, size_t target);
void fault_spoil_object(struct mischief *mischief, size_t target);
void fault_add_twin(struct mischief *mischief, size_t target);
void fault_raise_error_until(struct mischief *mischief, size_t target, int64_t end_us);

/* ---- restarts.c ---- */

void restart_daemon(struct mischief *mischief, size_t target);
void restart_with_other_file(struct mischief *mischief, size_t target);
void restart_after_fault(struct mischief *mischief, size_t target);
void restart_fill_disk(struct mischief *mischief, size_t target);

/* A kill, and a new run before any watchdog has run out. */
void restart_at_once(struct mischief *mischief, size_t target, unsigned percent_changed);

/* ---- strays.c ---- */

/* A packet that belongs to no exchange: foreign, old, cut short, or another controller's. */
void stray_send(struct world *world, size_t valve);

#endif
