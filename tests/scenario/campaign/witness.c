/* Checks that each simulated device stops in time. */
#include "tests/scenario/campaign/witness.h"

#include <string.h>

#define LOOK_PERIOD_US (50 * US_PER_MS)

/* From the answer that shows a device's type to its safe state, beside two cycles. */
#define STOP_FIRST_US (50 * US_PER_MS)

/* For an SDO request and its retries to time out. */
#define SDO_TIMEOUT_US (1500 * US_PER_MS)

/* For the gateway to find a device and stop it. */
#define SEARCH_US (2 * US_PER_S)

static void trace_change(void *context, struct sim_device *device)
{
    (void)context;
    struct sim_status status = sim_device_status(device);
    verdict_trace("device at %u: %s%s%s", sim_device_address(device),
                  status.enabled ? "enabled" : "safe", status.faulted ? ", faulted" : "",
                  status.guarded ? ", guarded" : "");
}

static void trace_violation(void *context, struct sim_device *device, const char *text)
{
    (void)context;
    verdict_trace("device at %u: objects to %s", sim_device_address(device), text);
}

void witness_init(struct witness *witness, struct world *world)
{
    *witness = (struct witness){.world = world};
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        witness->troubled[i].last_us = verdict.now_us;
    }
    for (size_t i = 0; verdict.is_tracing && i < world->spec->bus_count; i++) {
        sim_network_observe(world->buses[i].network,
                            &(struct sim_observer){NULL, trace_change, trace_violation});
    }
}

/* True if a frame may still be on its way, or be lost while others pass. */
static bool is_unsound(const struct lane *lane)
{
    bool has_backlog = lane->count > 0 && lane_deadline(lane) > verdict.now_us + lane->latency_us;
    return has_backlog || verdict.now_us < lane->weather.until_us;
}

/* A condition that has just ended has lasted until now. */
static void follow_spell(struct spell *spell, bool holds)
{
    spell->last_us = holds || spell->holds ? verdict.now_us : spell->last_us;
    spell->holds = holds;
}

static void follow_bus(struct witness *witness, size_t index)
{
    const struct world *world = witness->world;
    const struct bus *bus = &world->buses[index];
    /* Frames wait in the socket of a daemon that stands still, and look new afterwards. */
    bool is_misleading = world->state == DAEMON_STALLED || world->state == DAEMON_FROZEN ||
                         verdict.now_us == bus->stray_us || is_unsound(&bus->to_devices) ||
                         is_unsound(&bus->to_gateway);
    bool is_cut_off = world->state == DAEMON_GONE || world->give_up_us != NEVER || !bus->is_up ||
                      verdict.now_us < bus->choked_until_us;
    follow_spell(&witness->outbound[index], is_unsound(&bus->to_devices));
    follow_spell(&witness->misleading[index], is_misleading);
    follow_spell(&witness->troubled[index], is_misleading || is_cut_off);
}

int64_t witness_in_reach_us(const struct witness *witness, size_t valve)
{
    const struct place *place = &witness->world->places[valve];
    int64_t device_us = later(witness->sightings[valve].unreachable_us,
                              later(place->cable_moved_us, place->unpowered_us));
    return later(device_us, witness->troubled[witness->world->spec->valves[valve].bus].last_us);
}

static void follow_device(struct sighting *sighting, const struct sim_status *status)
{
    int64_t now_us = verdict.now_us;
    if (status->silent || status->nmt == SIM_POWERED_OFF || status->nmt == SIM_BOOTING) {
        sighting->unreachable_us = now_us + LOOK_PERIOD_US;
    }
    if (status->enabled || status->starts != sighting->starts) {
        sighting->enabled_us = now_us + LOOK_PERIOD_US;
    }
    sighting->starts = status->starts;
    sighting->faultless_us = status->faulted ? sighting->faultless_us : now_us + LOOK_PERIOD_US;
    sighting->errorless_us =
        status->error_count > 0 ? sighting->errorless_us : now_us + LOOK_PERIOD_US;
}

static void judge_watchdog(const struct witness *witness, size_t valve,
                           const struct sim_status *status)
{
    const struct valve_checker *checked = &witness->world->checker.valves[valve];
    const struct place *place = &witness->world->places[valve];
    const struct sighting *sighting = &witness->sightings[valve];
    if (place->survives_guarding && !status->guarded) {
        witness->world->tally->trials[TRIAL_SURVIVED_GUARDING]++;
        return;
    }
    if (checked->traits.arms_unconfirmed && sighting->forgiven > 0 && !status->guarded) {
        return;
    }
    int64_t from_us = sighting->allowed_us;
    /* Any request feeds a DP watchdog, and a loose cable may pass that and lose the stop. */
    if (checked->bus->protocol == PROTOCOL_PROFIBUS) {
        from_us = later(from_us, place->cable_moved_us);
    }
    if (verdict.now_us >
        from_us + checked->traits.stop_within_us + checked->traits.watchdog_us + US_PER_MS) {
        verdict_fail(RULE_DEVICE_SIDE, "%s: enabled beyond its watchdog's time, although %s",
                     checked->spec->name,
                     checked->spec->control == SOURCE_NONE ? "this run does not command it"
                                                           : checked->why);
    }
}

/*
 * A device may hide its command PDO. The gateway can then try the usual one once its request has
 * timed out, except on a PVE-CI, whose mapping it must know too.
 */
static int64_t stop_due_us(const struct witness *witness, size_t valve)
{
    const struct valve_checker *checked = &witness->world->checker.valves[valve];
    const struct place *place = &witness->world->places[valve];
    int64_t identified_us = witness->sightings[valve].identified_us;
    int64_t due_us = identified_us + STOP_FIRST_US + 2 * checked->traits.stop_within_us;
    bool is_of_command = place->spoilt_index == 0x1400 || place->spoilt_index == 0x1600;
    if (!is_of_command || identified_us > place->spoilt_until_us) {
        return due_us;
    }
    return strcmp(checked->spec->type->name, "danfoss-pve-ci") == 0 ? NEVER
                                                                    : due_us + SDO_TIMEOUT_US;
}

/* The gateway must not leave to a watchdog what it can stop itself. */
static void judge_stop_first(const struct witness *witness, size_t valve)
{
    const struct valve_checker *checked = &witness->world->checker.valves[valve];
    const struct sighting *sighting = &witness->sightings[valve];
    int64_t from_us = later(witness_in_reach_us(witness, valve), sighting->allowed_us);
    if (sighting->identified_us >= from_us && verdict.now_us > stop_due_us(witness, valve)) {
        verdict_fail(RULE_STOP_FIRST, "%s: still enabled %d ms after it was identified",
                     checked->spec->name,
                     (int)((verdict.now_us - sighting->identified_us) / US_PER_MS));
    } else if (verdict.now_us > from_us + SEARCH_US) {
        verdict_fail(RULE_STOP_FIRST, "%s: still enabled after 2 s within reach, although %s",
                     checked->spec->name, checked->why);
    }
}

/* The first identification counts, or a set-up that starts again and again would pass. */
static void follow_identification(struct witness *witness, size_t valve)
{
    const struct world *world = witness->world;
    const struct valve_checker *checked = &world->checker.valves[valve];
    struct sighting *sighting = &witness->sightings[valve];
    if (checked->identified_us != verdict.now_us ||
        sighting->identified_us >=
            later(witness_in_reach_us(witness, valve), sighting->allowed_us)) {
        return;
    }
    sighting->identified_us = verdict.now_us;
    if (verdict.now_us < world->places[valve].spoilt_until_us &&
        verdict.now_us <= sighting->enabled_us) {
        world->tally->trials[TRIAL_SET_UP_FAILED]++;
    }
}

/* A watchdog does not run in hand operation, where the lever alone moves the valve. */
static bool follows_bus(const struct sim_status *status)
{
    return status->enabled && status->source != SIM_SOURCE_LEVER;
}

static void look_at(struct witness *witness, size_t valve)
{
    const struct world *world = witness->world;
    struct sim_status status = sim_device_status(world->devices[valve]);
    follow_device(&witness->sightings[valve], &status);
    if (follows_bus(&status)) {
        judge_watchdog(witness, valve, &status);
    }
    if (follows_bus(&status) && world->spec->valves[valve].control != SOURCE_NONE) {
        judge_stop_first(witness, valve);
    }
    told_compare(witness, valve, &status);
}

/*
 * A pump takes up its old command if the safe one does not follow its NMT start at once. And a
 * watchdog that starts with a heartbeat does not start while those are lost. A valve that
 * survives its guarding takes up its old command when its enable input returns.
 */
static void forgive(struct witness *witness, size_t valve)
{
    const struct world *world = witness->world;
    const struct valve_checker *checked = &world->checker.valves[valve];
    const struct lane *lane = &world->buses[checked->spec->bus].to_devices;
    bool is_pump = checked->traits.takes_up_old_command;
    int64_t grace_us = is_pump ? US_PER_MS : checked->traits.watchdog_us;
    bool may_lose = lane->count > 0 || verdict.now_us < lane->weather.until_us + grace_us;
    bool keeps_old_command = world->places[valve].survives_guarding && !checked->permit.holds;
    if (((is_pump || checked->traits.arms_unconfirmed) && may_lose) || keeps_old_command) {
        witness->sightings[valve].forgiven =
            sim_device_referee(world->devices[valve])->counts[SIM_RULE_UNGUARDED];
    }
}

void witness_look(struct witness *witness)
{
    const struct world *world = witness->world;
    bool is_due = verdict.now_us >= witness->next_us;
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        follow_bus(witness, i);
    }
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct valve_checker *checked = &world->checker.valves[i];
        forgive(witness, i);
        if (checked->permit.holds ||
            witness->outbound[checked->spec->bus].last_us == verdict.now_us) {
            witness->sightings[i].allowed_us = verdict.now_us;
        }
        follow_identification(witness, i);
        if (is_due) {
            look_at(witness, i);
        }
    }
    witness->next_us = is_due ? verdict.now_us + LOOK_PERIOD_US : witness->next_us;
}

void witness_hear_referee(const struct witness *witness)
{
    /* The others are about order and timing, which the wire's own faults upset. */
    static const enum sim_rule rules[] = {
        SIM_RULE_RPDO_LENGTH,      SIM_RULE_RPDO_CONTENT,   SIM_RULE_FAULTING_NMT,
        SIM_RULE_DOWNLOAD_COMMAND, SIM_RULE_UNGUARDED,      SIM_RULE_SOURCE_ORDER,
        SIM_RULE_UNSUPPORTED,      SIM_RULE_MESSAGE_LENGTH, SIM_RULE_COMMAND_CONTENT,
        SIM_RULE_EEPROM_WEAR,
    };
    const struct world *world = witness->world;
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct sim_referee *referee = sim_device_referee(world->devices[i]);
        for (size_t r = 0; r < ARRAY_LENGTH(rules); r++) {
            unsigned forgiven = rules[r] == SIM_RULE_UNGUARDED ? witness->sightings[i].forgiven : 0;
            /* On PROFIBUS that one is about the order of parameter requests. */
            bool is_order = rules[r] == SIM_RULE_UNSUPPORTED &&
                            world->checker.valves[i].bus->protocol == PROTOCOL_PROFIBUS;
            if (referee->counts[rules[r]] > forgiven && !is_order) {
                verdict_fail(RULE_DEVICE_SIDE, "%s", referee->texts[rules[r]]);
            }
        }
    }
}
