/* Restarts of the daemon, and what may change between two of its runs. */
#include "tests/scenario/campaign/mischief.h"

/* Less than any watchdog's time. */
#define QUICK_RESTART_MS 90

static void change_entries(struct mischief *mischief, size_t target)
{
    struct world *world = mischief->world;
    do {
        entries_change(&world->entries, target, &world->dice, world->tally);
        target = dice_below(&world->dice, world->spec->valve_count);
    } while (dice_chance(&world->dice, 40));
    world_read_entries(world);
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        if (world->spec->valves[i].control == WAY_NONE &&
            sim_device_status(world->devices[i]).enabled) {
            world->tally->trials[TRIAL_LEFT_ENABLED]++;
        }
    }
}

static void start_daemon(struct mischief *mischief, size_t target, uint32_t percent_changed)
{
    if (mischief->world->state != DAEMON_GONE) {
        mischief_plan(mischief, verdict.now_us + 10 * US_PER_MS, start_daemon, target,
                      percent_changed);
        return;
    }
    if (dice_chance(dice_of(mischief), percent_changed)) {
        change_entries(mischief, target);
    }
    world_start(mischief->world);
}

static bool may_restart(const struct mischief *mischief)
{
    return is_at_work(mischief->world) && !mischief->spares_daemon;
}

void restart_daemon(struct mischief *mischief, size_t target)
{
    if (!may_restart(mischief)) {
        return;
    }
    if (dice_chance(dice_of(mischief), 50)) {
        world_kill(mischief->world);
    } else {
        world_terminate(mischief->world);
    }
    mischief_plan(mischief, some_end_us(mischief), start_daemon, target, 50);
}

void restart_at_once(struct mischief *mischief, size_t target, unsigned percent_changed)
{
    if (may_restart(mischief)) {
        world_kill(mischief->world);
        int64_t at_us = verdict.now_us + dice_span_us(dice_of(mischief), QUICK_RESTART_MS);
        mischief_plan(mischief, at_us, start_daemon, target, percent_changed);
    }
}

void restart_with_other_file(struct mischief *mischief, size_t target)
{
    restart_at_once(mischief, target, 100);
}

static void restart_later(struct mischief *mischief, size_t target, uint32_t detail)
{
    (void)detail;
    restart_daemon(mischief, target);
}

/* A short fault that nobody resets, so that only its latch is left at the restart. */
void restart_after_fault(struct mischief *mischief, size_t target)
{
    int64_t restart_us = some_end_us(mischief) + US_PER_S / 4;
    clients_set_temper(mischief->clients, target, TEMPER_IDLE, restart_us);
    fault_raise_error_until(mischief, target,
                            verdict.now_us + dice_span_us(dice_of(mischief), 200));
    mischief_plan(mischief, restart_us, restart_later, target, 0);
}

void restart_fill_disk(struct mischief *mischief, size_t target)
{
    (void)target;
    struct folder *folder = &mischief->world->folder;
    folder->full_until_us = later(folder->full_until_us, some_end_us(mischief) + US_PER_S / 4);
    TRACE("disk: is full until %.3f", (double)folder->full_until_us / 1e3);
}
