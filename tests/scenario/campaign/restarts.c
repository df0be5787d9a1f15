/* Restarts of the daemon, and what may change between two of its runs. */
#include "tests/scenario/campaign/faults.h"

/* Less than any watchdog's time. */
#define QUICK_RESTART_MS 90

static void change_entries(struct faults *faults, size_t target)
{
    struct world *world = faults->world;
    do {
        entries_change(&world->entries, target, &world->rng, world->statistics);
        target = rng_below(&world->rng, world->spec->valve_count);
    } while (rng_chance(&world->rng, 40));
    world_read_entries(world);
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        if (world->spec->valves[i].control == SOURCE_NONE &&
            sim_device_status(world->devices[i]).enabled) {
            world->statistics->situations[SITUATION_LEFT_ENABLED]++;
        }
    }
}

static void start_daemon(struct faults *faults, size_t target, uint32_t percent_changed)
{
    if (faults->world->state != DAEMON_GONE) {
        faults_plan(faults, current_run.now_us + 10 * US_PER_MS, start_daemon, target,
                    percent_changed);
        return;
    }
    if (rng_chance(rng_of(faults), percent_changed)) {
        change_entries(faults, target);
    }
    world_start(faults->world);
}

static bool may_restart(const struct faults *faults)
{
    return is_at_work(faults->world) && !faults->spares_daemon;
}

void restart_daemon(struct faults *faults, size_t target)
{
    if (!may_restart(faults)) {
        return;
    }
    if (rng_chance(rng_of(faults), 50)) {
        world_kill(faults->world);
    } else {
        world_terminate(faults->world);
    }
    faults_plan(faults, some_end_us(faults), start_daemon, target, 50);
}

void restart_at_once(struct faults *faults, size_t target, unsigned percent_changed)
{
    if (may_restart(faults)) {
        world_kill(faults->world);
        int64_t at_us = current_run.now_us + rng_span_us(rng_of(faults), QUICK_RESTART_MS);
        faults_plan(faults, at_us, start_daemon, target, percent_changed);
    }
}

void restart_with_other_file(struct faults *faults, size_t target)
{
    restart_at_once(faults, target, 100);
}

static void restart_later(struct faults *faults, size_t target, uint32_t detail)
{
    (void)detail;
    restart_daemon(faults, target);
}

/* A short fault that nobody resets, so that only its latch is left at the restart. */
void restart_after_fault(struct faults *faults, size_t target)
{
    int64_t restart_us = some_end_us(faults) + US_PER_S / 4;
    clients_set_behaviour(faults->clients, target, BEHAVIOUR_IDLE, restart_us);
    fault_raise_error_until(faults, target, current_run.now_us + rng_span_us(rng_of(faults), 200));
    faults_plan(faults, restart_us, restart_later, target, 0);
}

void restart_fill_disk(struct faults *faults, size_t target)
{
    (void)target;
    struct folder *folder = &faults->world->folder;
    folder->full_until_us = later(folder->full_until_us, some_end_us(faults) + US_PER_S / 4);
    TRACE("disk: is full until %.3f", (double)folder->full_until_us / 1e3);
}
