/* The phases of one run: start, faults, recovery and shutdown. */
#include "tests/scenario/campaign/story.h"

#include "tests/scenario/campaign/clocks.h"

#define STORM_US (8 * US_PER_S)
#define RECOVERY_US (10 * US_PER_S)
#define RECOVERY_STEP_US (50 * US_PER_MS)

void story_begin(struct story *story, uint64_t seed, int64_t at_us, const char *yaml,
                 struct tally *tally)
{
    struct world *world = &story->world;
    verdict.now_us = at_us;
    verdict.broken = 0;
    clocks_reset();
    world->dice = (struct dice){seed};
    if (yaml != NULL) {
        world_open(world, yaml, tally);
    } else {
        world_open_random(world, tally);
    }
    clients_init(&story->clients, world);
    witness_init(&story->witness, world);
    story->faults = (struct faults){.next_us = NEVER};
    world_start(world);
}

/* With no end given, it runs until all faults have ended. */
static void run_until(struct story *story, int64_t end_us)
{
    while (verdict.broken == 0) {
        int64_t faults_us = faults_act(&story->faults);
        int64_t next_us = earlier(faults_us, clients_act(&story->clients));
        next_us = earlier(next_us, world_settle(&story->world));
        witness_look(&story->witness);
        if (end_us == NEVER ? faults_us == NEVER : verdict.now_us == end_us) {
            return;
        }
        world_step(&story->world, earlier(next_us, end_us));
    }
}

void story_storm(struct story *story, int64_t duration_us)
{
    faults_begin(&story->faults, &story->clients, verdict.now_us + duration_us);
    story->faults.spares_daemon = story->spares_daemon;
    run_until(story, NEVER);
}

void story_calm(struct story *story, int64_t duration_us)
{
    run_until(story, verdict.now_us + duration_us);
}

static bool is_well(struct story *story, size_t valve, struct valve_status *status)
{
    struct world *world = &story->world;
    if (world->places[valve].entry == NO_ENTRY) {
        return true;
    }
    if (!world_read(world, valve, status)) {
        return false;
    }
    if (world->spec->valves[valve].control == SOURCE_NONE) {
        return status->state == STATE_MONITORING && status->is_fresh;
    }
    return status->state == STATE_RUNNING && sim_device_status(world->devices[valve]).enabled;
}

void story_recover(struct story *story)
{
    int64_t give_up_us = verdict.now_us + RECOVERY_US;
    size_t valve = 0;
    while (valve < story->world.spec->valve_count && verdict.broken == 0) {
        struct valve_status status = {0};
        if (is_well(story, valve, &status)) {
            valve++;
        } else if (verdict.now_us < give_up_us) {
            story_calm(story, RECOVERY_STEP_US);
        } else {
            verdict_fail(RULE_KEEPS_WORKING, "%s: still shows %s, 10 s after the last fault",
                         story->world.spec->valves[valve].name, state_name(status.state));
        }
    }
}

void story_end(struct story *story)
{
    if (verdict.broken == 0) {
        world_terminate(&story->world);
    }
    while (verdict.broken == 0 && story->world.state != DAEMON_GONE) {
        story_calm(story, 10 * US_PER_MS);
    }
    witness_hear_referee(&story->witness);
    world_close(&story->world);
}

void story_play(uint64_t seed, struct tally *tally)
{
    static struct story story;
    /* The start time varies, since some timers follow the clock and not the daemon's start. */
    story_begin(&story, seed, (int64_t)(seed * 7919 % US_PER_S), NULL, tally);
    if (dice_chance(&story.world.dice, 70)) {
        story_recover(&story);
    }
    story_storm(&story, STORM_US);
    story_recover(&story);
    story_end(&story);
}
