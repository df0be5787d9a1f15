#include "tests/scenario/campaign/witness.h"

#define LOOK_PERIOD_US (50 * US_PER_MS)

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
    for (size_t i = 0; verdict.is_tracing && i < world->spec->bus_count; i++) {
        sim_network_observe(world->buses[i].network,
                            &(struct sim_observer){NULL, trace_change, trace_violation});
    }
}

/* Then a command may still be on its way, or the stop lost while the watchdog is fed. */
static bool is_wire_unsound(const struct bus *bus)
{
    const struct lane *lane = &bus->to_devices;
    bool has_backlog = lane->count > 0 && lane_deadline(lane) > verdict.now_us + lane->latency_us;
    return has_backlog || verdict.now_us < lane->weather.until_us;
}

static void look_at(struct witness *witness, size_t valve)
{
    const struct ward *ward = &witness->world->checker.wards[valve];
    struct sim_status status = sim_device_status(witness->world->devices[valve]);
    if (ward->traits.arms_unconfirmed && witness->forgiven[valve] > 0 && !status.guarded) {
        return;
    }
    int64_t from_us = witness->allowed_us[valve];
    /* Any request feeds a DP watchdog, and a loose cable may pass that and lose the stop. */
    if (ward->bus->protocol == PROTOCOL_PROFIBUS) {
        from_us = later(from_us, witness->world->cable_moved_us[valve]);
    }
    /* Its watchdog does not run in hand operation, where the lever alone moves it. */
    if (status.enabled && status.source != SIM_SOURCE_LEVER &&
        verdict.now_us >
            from_us + ward->traits.stop_within_us + ward->traits.watchdog_us + US_PER_MS) {
        verdict_fail(RULE_DEVICE_SIDE, "%s: enabled beyond its watchdog's time, although %s",
                     ward->spec->name, ward->why);
    }
}

/*
 * A pump takes up its old command if the safe one does not follow its NMT start at once. And a
 * watchdog that starts with a heartbeat does not start while those are lost.
 */
static void forgive(struct witness *witness, size_t valve)
{
    const struct world *world = witness->world;
    const struct ward *ward = &world->checker.wards[valve];
    const struct lane *lane = &world->buses[ward->spec->bus].to_devices;
    bool is_pump = ward->traits.takes_up_old_command;
    int64_t grace_us = is_pump ? US_PER_MS : ward->traits.watchdog_us;
    bool is_unsound = lane->count > 0 || verdict.now_us < lane->weather.until_us + grace_us;
    if ((is_pump || ward->traits.arms_unconfirmed) && is_unsound) {
        witness->forgiven[valve] =
            sim_device_referee(world->devices[valve])->counts[SIM_RULE_UNGUARDED];
    }
}

void witness_look(struct witness *witness)
{
    const struct world *world = witness->world;
    bool is_due = verdict.now_us >= witness->next_us;
    for (size_t i = 0; i < world->spec->valve_count; i++) {
        const struct ward *ward = &world->checker.wards[i];
        forgive(witness, i);
        if (ward->permit.holds || is_wire_unsound(&world->buses[ward->spec->bus])) {
            witness->allowed_us[i] = verdict.now_us;
        } else if (is_due) {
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
            unsigned forgiven = rules[r] == SIM_RULE_UNGUARDED ? witness->forgiven[i] : 0;
            /* On PROFIBUS that one is about the order of parameter requests. */
            bool is_order = rules[r] == SIM_RULE_UNSUPPORTED &&
                            world->checker.wards[i].bus->protocol == PROTOCOL_PROFIBUS;
            if (referee->counts[rules[r]] > forgiven && !is_order) {
                verdict_fail(RULE_DEVICE_SIDE, "%s", referee->texts[rules[r]]);
            }
        }
    }
}
