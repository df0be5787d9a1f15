/* Causes the faults of a run, and ends them. */
#ifndef CAMPAIGN_FAULTS_H
#define CAMPAIGN_FAULTS_H

#include "tests/scenario/campaign/clients.h"

#define MAX_PENDING 64
#define MAX_SPAN_MS 1500

struct faults;

/* `target` is a valve's index, and stands for its bus too. */
typedef void fault_action(struct faults *faults, size_t target, uint32_t detail);

struct pending {
    int64_t at_us;
    fault_action *fault_action;
    size_t target;
    uint32_t detail;
};

struct faults {
    struct world *world;
    struct clients *clients;
    uint32_t chosen_kinds; /* a bit for each kind: few frequent kinds find more than many rare */
    bool spares_daemon;
    int64_t next_us;
    int64_t until_us;
    bool has_paused; /* once in a fault phase, so that a lasting fault meets a quiet wire */
    int64_t pause_until_us;
    size_t pending_count;
    struct pending pending[MAX_PENDING];
};

/* No fault begins after `until_us`. */
void faults_begin(struct faults *faults, struct clients *clients, int64_t until_us);

/* Does what is due, and returns the next such time. NEVER once every fault has ended. */
int64_t faults_act(struct faults *faults);

/* ---- For the kinds of fault ---- */

static inline struct rng *rng_of(struct faults *faults)
{
    return &faults->world->rng;
}

static inline const struct valve_spec *valve_of(const struct faults *faults, size_t target)
{
    return &faults->world->spec->valves[target];
}

static inline int64_t some_end_us(struct faults *faults)
{
    return current_run.now_us + rng_span_us(rng_of(faults), MAX_SPAN_MS);
}

static inline bool is_at_work(const struct world *world)
{
    return world->state == DAEMON_RUNS && world->give_up_us == NEVER;
}

void faults_plan(struct faults *faults, int64_t at_us, fault_action *what, size_t target,
                 uint32_t detail);

/* When a fault ends that the gateway must find. Sometimes no other fault begins before that. */
int64_t faults_lasting_end_us(struct faults *faults);

/* ---- device_faults.c ---- */

void fault_cut_power(struct faults *faults, size_t target);
void fault_pull_cable(struct faults *faults, size_t target);
void fault_drop_enable(struct faults *faults, size_t target);
void fault_raise_error(struct faults *faults, size_t target);
void fault_hide_error(struct faults *faults, size_t target);
void fault_spoil_object(struct faults *faults, size_t target);
void fault_add_twin(struct faults *faults, size_t target);
void fault_raise_error_until(struct faults *faults, size_t target, int64_t end_us);

/* ---- restarts.c ---- */

void restart_daemon(struct faults *faults, size_t target);
void restart_with_other_file(struct faults *faults, size_t target);
void restart_after_fault(struct faults *faults, size_t target);
void restart_fill_disk(struct faults *faults, size_t target);

/* A kill, and a new run before any watchdog has run out. */
void restart_at_once(struct faults *faults, size_t target, unsigned percent_changed);

/* ---- strays.c ---- */

/* A packet that belongs to no exchange: foreign, old, cut short, or another controller's. */
void stray_send(struct world *world, size_t valve);

#endif
