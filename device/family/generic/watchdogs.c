/*
 * Chooses heartbeat or guarding, whichever the device has. For a valve, it also sets up the
 * watchdog that notices a dead gateway (rule 4).
 */
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "device/family/generic/generic.h"

/* Some devices keep their heartbeat time only in such steps. */
#define HEARTBEAT_GRAIN_MS 10

/* An RPDO timeout must survive the loss of a frame. */
#define MIN_TIMEOUT_CYCLES 3

/* What 0x1029:01 has a device do when it misses its master. */
#define GO_PRE_OPERATIONAL 0
#define STAY_OPERATIONAL 1

/* ---- What it has ---- */

static bool is_watched(const struct setup *setup)
{
    return setup_is_started(setup) && setup->fitness == FITNESS_OK;
}

static bool needs_watchdog(const struct setup *setup)
{
    return is_watched(setup) && !setup->spec->type->is_sensor;
}

static void count_guarding(struct setup *setup, const struct reading *reading)
{
    (void)reading;
    generic_of(setup)->guarding_objects++;
}

static void take_heartbeat(struct setup *setup, const struct reading *reading)
{
    generic_of(setup)->has_heartbeat = true;
    generic_of(setup)->heartbeat_time = reading->number;
}

static bool locate_command(const struct setup *setup, unsigned round, struct object *object)
{
    const struct pdo_set *commands = &generic_of(setup)->commands;
    if (round >= commands->used_count) {
        return false;
    }
    object->index = commands->used[round]->index;
    return true;
}

static void take_rpdo_timer(struct setup *setup, const struct reading *reading)
{
    generic_of(setup)->commands.all[reading->object.index % GENERIC_PDOS].has_timer = true;
}

/* ---- The choice ---- */

static enum watchdog watchdog_beside_heartbeat(const struct setup *setup)
{
    const struct generic *generic = generic_of(setup);
    const struct generic_spec *spec = generic_spec_of(setup->spec);
    if (spec->has_own_watchdog) {
        return WATCHDOG_OWN;
    }
    if (generic->has_heartbeat && generic->consumer_sub != 0 && spec->heartbeat_id != 0) {
        return WATCHDOG_CONSUMER;
    }
    return generic->commands.used[0]->has_timer ? WATCHDOG_RPDO_TIMEOUT : WATCHDOG_NONE;
}

/*
 * A heartbeat that is on may have other consumers, so it is ended only if there is no other way. An
 * RPDO timeout does not count as one: many devices have that object, and ignore it.
 */
static enum watchdog best_watchdog(struct setup *setup)
{
    const struct generic *generic = generic_of(setup);
    consumers_choose(setup);
    enum watchdog watchdog = watchdog_beside_heartbeat(setup);
    bool is_sure = watchdog == WATCHDOG_OWN || watchdog == WATCHDOG_CONSUMER;
    bool guards = generic->guarding_objects == 2 && (generic->heartbeat_time == 0 || !is_sure);
    return guards ? WATCHDOG_LIFE_GUARDING : watchdog;
}

static void pause_for_consumer(struct setup *setup)
{
    if (needs_watchdog(setup) && best_watchdog(setup) == WATCHDOG_CONSUMER) {
        consumers_pause(setup);
    }
}

static void choose_watchdog(struct setup *setup)
{
    struct generic *generic = generic_of(setup);
    generic->watchdog = best_watchdog(setup);
    if (generic->watchdog == WATCHDOG_LIFE_GUARDING) {
        setup->watch = WATCH_GUARDING;
    } else if (generic->watchdog == WATCHDOG_CONSUMER) {
        setup->watch = WATCH_MUTUAL;
        setup->ids.heartbeat = ID_NODE_STATE + generic_spec_of(setup->spec)->heartbeat_id;
    } else if (generic->watchdog == WATCHDOG_NONE && generic->readable_consumers != 0 &&
               generic->consumer_sub == 0) {
        setup->watch = WATCH_NONE;
        setup_keep_safe(setup,
                        "It would not notice a dead gateway: it has no free heartbeat consumer; if "
                        "node %u in 0x1016:01 was this gateway, give that as its heartbeat_id",
                        generic->consumers[0] >> 16 & UINT8_MAX);
    } else if (generic->watchdog == WATCHDOG_NONE) {
        setup->watch = WATCH_NONE;
        setup_keep_safe(setup,
                        "It would not notice a dead gateway: no life guarding, free heartbeat "
                        "consumer or RPDO timeout; if it does by itself, set own_watchdog: true");
    }
}

static void choose(struct setup *setup)
{
    const struct generic *generic = generic_of(setup);
    setup->watch = WATCH_NONE;
    if (is_watched(setup) && generic->has_heartbeat) {
        setup->watch = WATCH_HEARTBEAT;
    } else if (is_watched(setup) && generic->guarding_objects == 2) {
        setup->watch = WATCH_GUARDING;
    }
    if (needs_watchdog(setup)) {
        choose_watchdog(setup);
    }
}

/* ---- Setting it up ---- */

uint32_t generic_life_ms(const struct setup *setup)
{
    return (uint32_t)earlier((int64_t)setup->bus->guard_ms * setup->bus->life_factor, UINT16_MAX);
}

static bool if_heartbeat(const struct setup *setup)
{
    return setup->watch != WATCH_NONE && generic_of(setup)->has_heartbeat;
}

/* By CiA 301, a device that sends a heartbeat does no guarding. */
static uint32_t heartbeat_time(const struct setup *setup, uint32_t found)
{
    uint32_t step_ms = generic_spec_of(setup->spec)->heartbeat_step_ms;
    uint32_t guard_ms = setup->bus->guard_ms;
    if (setup->watch == WATCH_GUARDING) {
        return 0;
    }
    if (found != 0 && found * step_ms <= guard_ms) {
        return found;
    }
    return (uint32_t)later((guard_ms - guard_ms % HEARTBEAT_GRAIN_MS) / step_ms, 1);
}

static bool if_life_guarding(const struct setup *setup)
{
    return generic_of(setup)->watchdog == WATCHDOG_LIFE_GUARDING;
}

static uint32_t guard_time(const struct setup *setup, uint32_t found)
{
    (void)found;
    return setup->bus->guard_ms;
}

static uint32_t life_factor(const struct setup *setup, uint32_t found)
{
    (void)found;
    return setup->bus->life_factor;
}

/* A timeout starts with its RPDO. If the control word's RPDO has one too, the enable starts it. */
static bool locate_timeout(const struct setup *setup, unsigned round, struct object *object)
{
    const struct generic *generic = generic_of(setup);
    return generic->watchdog == WATCHDOG_RPDO_TIMEOUT && locate_command(setup, round, object) &&
           generic->commands.used[round]->has_timer;
}

static uint32_t rpdo_timeout(const struct setup *setup, uint32_t found)
{
    int64_t gap_ms = earlier(setup->bus->cycle_ms, GENERIC_COMMAND_GAP_US / US_PER_MS);
    int64_t shortest_ms = MIN_TIMEOUT_CYCLES * gap_ms;
    uint32_t longest_ms = (uint32_t)later(generic_life_ms(setup), shortest_ms);
    return found >= shortest_ms && found <= longest_ms ? found : longest_ms;
}

static bool if_gateway_sets_watchdog(const struct setup *setup)
{
    return needs_watchdog(setup) && !generic_spec_of(setup->spec)->has_own_watchdog;
}

/* Leaving the operational state may be all that a valve does when its watchdog runs out. */
static uint32_t error_behaviour(const struct setup *setup, uint32_t found)
{
    (void)setup;
    return found == STAY_OPERATIONAL ? GO_PRE_OPERATIONAL : found;
}

const struct boot_step generic_steps_guarding[] = {
    {"guard time", {0x100C, 0, 2}, STEP_OPTIONAL, .take = count_guarding},
    {"life time factor", {0x100D, 0, 1}, STEP_OPTIONAL, .take = count_guarding},
    {"heartbeat time", {0x1017, 0, 2}, STEP_OPTIONAL, .take = take_heartbeat},
    {"RPDO timeout", {0, 5, 2}, OWNED_OPTIONAL, take_rpdo_timer, .locate = locate_command},
    {"heartbeats of an earlier run", .flags = STEP_OWNED, .conclude = pause_for_consumer},
    {"watch", .conclude = choose},
    {"heartbeat time", {0x1017, 0, 2}, .wanted = heartbeat_time, .applies = if_heartbeat},
    {"guard time", {0x100C, 0, 2}, .wanted = guard_time, .applies = if_life_guarding},
    {"life time factor", {0x100D, 0, 1}, .wanted = life_factor, .applies = if_life_guarding},
    {"RPDO timeout", {0, 5, 2}, .wanted = rpdo_timeout, .locate = locate_timeout},
    {"error behaviour",
     {0x1029, 1, 1},
     OWNED_OPTIONAL,
     .wanted = error_behaviour,
     .applies = if_gateway_sets_watchdog},
    {.name = NULL},
};
