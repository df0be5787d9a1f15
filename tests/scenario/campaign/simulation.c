/* The phases of one run: start, faults, recovery and shutdown. */
#include "tests/scenario/campaign/simulation.h"

#include "tests/scenario/campaign/clocks.h"

#define FAULT_PHASE_US (8 * US_PER_S)
#define RECOVERY_US (10 * US_PER_S)
#define RECOVERY_STEP_US (50 * US_PER_MS)

void simulation_begin(struct simulation *simulation, uint64_t seed, int64_t at_us, const char *yaml,
                      struct statistics *statistics)
{
    struct world *world = &simulation->world;
    current_run.now_us = at_us;
    current_run.broken = 0;
    clocks_reset();
    world->rng = (struct rng){seed};
    if (yaml != NULL) {
        world_open(world, yaml, statistics);
    } else {
        world_open_random(world, statistics);
    }
    clients_init(&simulation->clients, world);
    device_checker_init(&simulation->device_checker, world);
    simulation->faults = (struct faults){.next_us = NEVER};
    world_start(world);
}

/* With no end given, it runs until all faults have ended. */
static void run_until(struct simulation *simulation, int64_t end_us)
{
    while (current_run.broken == 0) {
        int64_t faults_us = faults_act(&simulation->faults);
        int64_t next_us = earlier(faults_us, clients_act(&simulation->clients));
        next_us = earlier(next_us, world_settle(&simulation->world));
        device_checker_check(&simulation->device_checker);
        if (end_us == NEVER ? faults_us == NEVER : current_run.now_us == end_us) {
            return;
        }
        world_step(&simulation->world, earlier(next_us, end_us));
    }
}

void simulation_fault_phase(struct simulation *simulation, int64_t duration_us)
{
    faults_begin(&simulation->faults, &simulation->clients, current_run.now_us + duration_us);
    simulation->faults.spares_daemon = simulation->spares_daemon;
    run_until(simulation, NEVER);
}

void simulation_calm(struct simulation *simulation, int64_t duration_us)
{
    run_until(simulation, current_run.now_us + duration_us);
}

static bool is_well(struct simulation *simulation, size_t valve, struct valve_status *status)
{
    struct world *world = &simulation->world;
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

void simulation_recover(struct simulation *simulation)
{
    int64_t give_up_us = current_run.now_us + RECOVERY_US;
    size_t valve = 0;
    while (valve < simulation->world.spec->valve_count && current_run.broken == 0) {
        struct valve_status status = {0};
        if (is_well(simulation, valve, &status)) {
            valve++;
        } else if (current_run.now_us < give_up_us) {
            simulation_calm(simulation, RECOVERY_STEP_US);
        } else {
            current_run_fail(RULE_KEEPS_WORKING, "%s: still shows %s, 10 s after the last fault",
                             simulation->world.spec->valves[valve].name, state_name(status.state));
        }
    }
}

void simulation_end(struct simulation *simulation)
{
    if (current_run.broken == 0) {
        world_terminate(&simulation->world);
    }
    while (current_run.broken == 0 && simulation->world.state != DAEMON_GONE) {
        simulation_calm(simulation, 10 * US_PER_MS);
    }
    device_checker_check_referee(&simulation->device_checker);
    world_close(&simulation->world);
}

void simulation_play(uint64_t seed, struct statistics *statistics)
{
    static struct simulation simulation;
    /* The start time varies, since some timers follow the clock and not the daemon's start. */
    simulation_begin(&simulation, seed, (int64_t)(seed * 7919 % US_PER_S), NULL, statistics);
    if (rng_chance(&simulation.world.rng, 70)) {
        simulation_recover(&simulation);
    }
    simulation_fault_phase(&simulation, FAULT_PHASE_US);
    simulation_recover(&simulation);
    simulation_end(&simulation);
}
