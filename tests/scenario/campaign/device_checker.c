/* Checks that each simulated device stops in time. */
#include "tests/scenario/campaign/device_checker.h"

#include <string.h>

#define CHECK_PERIOD_US (50 * US_PER_MS)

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
    current_run_trace("device at %u: %s%s%s", sim_device_address(device),
                      status.enabled ? "enabled" : "safe", status.faulted ? ", faulted" : "",
                      status.guarded ? ", guarded" : "");
}

static void trace_violation(void *context, struct sim_device *device, const char *text)
{
    (void)context;
    current_run_trace("device at %u: objects to %s", sim_device_address(device), text);
}

void device_checker_init(struct device_checker *device_checker, struct world *world)
{
    *device_checker = (struct device_checker){.world = world};
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        device_checker->troubled[i].last_us = current_run.now_us;
    }
    for (size_t i = 0; current_run.is_tracing && i < world->spec->bus_count; i++) {
        sim_network_observe(world->buses[i].network,
                            &(struct sim_observer){NULL, trace_change, trace_violation});
    }
}

/* True if a frame may still be on its way, or be lost while others pass. */
static bool is_disturbed(const struct wire *wire)
{
    bool has_backlog =
        wire->count > 0 && wire_deadline(wire) > current_run.now_us + wire->latency_us;
    return has_backlog || current_run.now_us < wire->trouble.until_us;
}

/* A condition that has just ended has lasted until now. */
static void follow_condition(struct condition *condition, bool holds)
{
    condition->last_us = holds || condition->holds ? current_run.now_us : condition->last_us;
    condition->holds = holds;
}

static void follow_bus(struct device_checker *device_checker, size_t index)
{
    const struct world *world = device_checker->world;
    const struct bus *bus = &world->buses[index];
    /* Frames wait in the socket of a daemon that stands still, and look new afterwards. */
    bool is_misleading = world->state == DAEMON_STALLED || world->state == DAEMON_FROZEN ||
                         current_run.now_us == bus->stray_us || is_disturbed(&bus->to_devices) ||
                         is_disturbed(&bus->to_gateway);
    bool is_cut_off = world->state == DAEMON_GONE || world->give_up_us != NEVER || !bus->is_up ||
                      current_run.now_us < bus->full_until_us;
    follow_condition(&device_checker->outbound[index], is_disturbed(&bus->to_devices));
    follow_condition(&device_checker->misleading[index], is_misleading);
    follow_condition(&device_checker->troubled[index], is_misleading || is_cut_off);
}

int64_t device_checker_in_reach_us(const struct device_checker *device_checker, size_t valve)
{
    const struct place *place = &device_checker->world->places[valve];
    int64_t device_us = later(device_checker->records[valve].unreachable_us,
                              later(place->cable_moved_us, place->unpowered_us));
    return later(device_us,
                 device_checker->troubled[device_checker->world->spec->valves[valve].bus].last_us);
}

static void follow_device(struct record *record, const struct sim_status *status)
{
    int64_t now_us = current_run.now_us;
    if (status->silent || status->nmt == SIM_POWERED_OFF || status->nmt == SIM_BOOTING) {
        record->unreachable_us = now_us + CHECK_PERIOD_US;
    }
    if (status->enabled || status->starts != record->starts) {
        record->enabled_us = now_us + CHECK_PERIOD_US;
    }
    record->starts = status->starts;
    record->faultless_us = status->faulted ? record->faultless_us : now_us + CHECK_PERIOD_US;
    record->errorless_us =
        status->error_count > 0 ? record->errorless_us : now_us + CHECK_PERIOD_US;
}

static void judge_watchdog(const struct device_checker *device_checker, size_t valve,
                           const struct sim_status *status)
{
    const struct valve_checker *checked = &device_checker->world->checker.valves[valve];
    const struct place *place = &device_checker->world->places[valve];
    const struct record *record = &device_checker->records[valve];
    if (place->survives_guarding && !status->guarded) {
        device_checker->world->statistics->situations[SITUATION_SURVIVED_GUARDING]++;
        return;
    }
    if (checked->traits.arms_unconfirmed && record->allowed_unguarded > 0 && !status->guarded) {
        return;
    }
    int64_t from_us = record->allowed_us;
    /* Any request feeds a DP watchdog, and a loose cable may pass that and lose the stop. */
    if (checked->bus->protocol == PROTOCOL_PROFIBUS) {
        from_us = later(from_us, place->cable_moved_us);
    }
    if (current_run.now_us >
        from_us + checked->traits.stop_within_us + checked->traits.watchdog_us + US_PER_MS) {
        current_run_fail(RULE_DEVICE_SIDE, "%s: enabled beyond its watchdog's time, although %s",
                         checked->spec->name,
                         checked->spec->control == SOURCE_NONE ? "this run does not command it"
                                                               : checked->why);
    }
}

/*
 * A device may hide its command PDO. The gateway can then try the usual one once its request has
 * timed out, except on a PVE-CI, whose mapping it must know too.
 */
static int64_t stop_due_us(const struct device_checker *device_checker, size_t valve)
{
    const struct valve_checker *checked = &device_checker->world->checker.valves[valve];
    const struct place *place = &device_checker->world->places[valve];
    int64_t identified_us = device_checker->records[valve].identified_us;
    int64_t due_us = identified_us + STOP_FIRST_US + 2 * checked->traits.stop_within_us;
    bool is_of_command = place->spoilt_index == 0x1400 || place->spoilt_index == 0x1600;
    if (!is_of_command || identified_us > place->spoilt_until_us) {
        return due_us;
    }
    return strcmp(checked->spec->type->name, "danfoss-pve-ci") == 0 ? NEVER
                                                                    : due_us + SDO_TIMEOUT_US;
}

/* The gateway must not leave to a watchdog what it can stop itself. */
static void judge_stop_first(const struct device_checker *device_checker, size_t valve)
{
    const struct valve_checker *checked = &device_checker->world->checker.valves[valve];
    const struct record *record = &device_checker->records[valve];
    int64_t from_us = later(device_checker_in_reach_us(device_checker, valve), record->allowed_us);
    if (record->identified_us >= from_us &&
        current_run.now_us > stop_due_us(device_checker, valve)) {
        current_run_fail(RULE_STOP_FIRST, "%s: still enabled %d ms after it was identified",
                         checked->spec->name,
                         (int)((current_run.now_us - record->identified_us) / US_PER_MS));
    } else if (current_run.now_us > from_us + SEARCH_US) {
        current_run_fail(RULE_STOP_FIRST, "%s: still enabled after 2 s within reach, although %s",
                         checked->spec->name, checked->why);
    }
}

/* The first identification counts, or a set-up that starts again and again would pass. */
static void follow_identification(struct device_checker *device_checker, size_t valve)
{
    const struct world *world = device_checker->world;
    const struct valve_checker *checked = &world->checker.valves[valve];
    struct record *record = &device_checker->records[valve];
    if (checked->identified_us != current_run.now_us ||
        record->identified_us >=
            later(device_checker_in_reach_us(device_checker, valve), record->allowed_us)) {
        return;
    }
    record->identified_us = current_run.now_us;
    if (current_run.now_us < world->places[valve].spoilt_until_us &&
        current_run.now_us <= record->enabled_us) {
        world->statistics->situations[SITUATION_SET_UP_FAILED]++;
    }
}

/* A watchdog does not run in hand operation, where the lever alone moves the valve. */
static bool follows_bus(const struct sim_status *status)
{
    return status->enabled && status->source != SIM_SOURCE_LEVER;
}

static void check_device(struct device_checker *device_checker, size_t valve)
{
    const struct world *world = device_checker->world;
    struct sim_status status = sim_device_status(world->devices[valve]);
    follow_device(&device_checker->records[valve], &status);
    if (follows_bus(&status)) {
        judge_watchdog(device_checker, valve, &status);
    }
    if (follows_bus(&status) && world->spec->valves[valve].control != SOURCE_NONE) {
        judge_stop_first(device_checker, valve);
    }
    status_checker_compare(device_checker, valve, &status);
}

/*
 * A pump takes up its old command if the safe one does not follow its NMT start at once. And a
 * watchdog that starts with a heartbeat does not start while those are lost. A valve that
 * survives its guarding takes up its old command when its enable input returns.
 */
static void allow_unguarded_starts(struct device_checker *device_checker, size_t valve)
{
    const struct world *world = device_checker->world;
    const struct valve_checker *checked = &world->checker.valves[valve];
    const struct wire *wire = &world->buses[checked->spec->bus].to_devices;
    bool is_pump = checked->traits.takes_up_old_command;
    int64_t grace_us = is_pump ? US_PER_MS : checked->traits.watchdog_us;
    bool may_lose = wire->count > 0 || current_run.now_us < wire->trouble.until_us + grace_us;
    bool keeps_old_command = world->places[valve].survives_guarding && !checked->permission.holds;
    if (((is_pump || checked->traits.arms_unconfirmed) && may_lose) || keeps_old_command) {
        device_checker->records[valve].allowed_unguarded =
            sim_device_referee(world->devices[valve])->counts[SIM_RULE_UNGUARDED];
    }
}

void device_checker_check(struct device_checker *device_checker)
{
    const struct world *world = device_checker->world;
    bool is_due = current_run.now_us >= device_checker->next_us;
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        follow_bus(device_checker, i);
    }
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct valve_checker *checked = &world->checker.valves[i];
        allow_unguarded_starts(device_checker, i);
        if (checked->permission.holds ||
            device_checker->outbound[checked->spec->bus].last_us == current_run.now_us) {
            device_checker->records[i].allowed_us = current_run.now_us;
        }
        follow_identification(device_checker, i);
        if (is_due) {
            check_device(device_checker, i);
        }
    }
    device_checker->next_us =
        is_due ? current_run.now_us + CHECK_PERIOD_US : device_checker->next_us;
}

void device_checker_check_referee(const struct device_checker *device_checker)
{
    /* The others are about order and timing, which the wire's own faults upset. */
    static const enum sim_rule rules[] = {
        SIM_RULE_RPDO_LENGTH,      SIM_RULE_RPDO_CONTENT,   SIM_RULE_FAULTING_NMT,
        SIM_RULE_DOWNLOAD_COMMAND, SIM_RULE_UNGUARDED,      SIM_RULE_SOURCE_ORDER,
        SIM_RULE_UNSUPPORTED,      SIM_RULE_MESSAGE_LENGTH, SIM_RULE_COMMAND_CONTENT,
        SIM_RULE_EEPROM_WEAR,
    };
    const struct world *world = device_checker->world;
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct sim_referee *referee = sim_device_referee(world->devices[i]);
        for (size_t r = 0; r < ARRAY_LENGTH(rules); r++) {
            unsigned allowed_unguarded =
                rules[r] == SIM_RULE_UNGUARDED ? device_checker->records[i].allowed_unguarded : 0;
            /* On PROFIBUS that one is about the order of parameter requests. */
            bool is_order = rules[r] == SIM_RULE_UNSUPPORTED &&
                            world->checker.valves[i].bus->protocol == PROTOCOL_PROFIBUS;
            if (referee->counts[rules[r]] > allowed_unguarded && !is_order) {
                current_run_fail(RULE_DEVICE_SIDE, "%s", referee->texts[rules[r]]);
            }
        }
    }
}
