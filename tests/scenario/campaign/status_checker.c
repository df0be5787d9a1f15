/* Compares what clients are told with what the simulated devices really do. */
#include "tests/scenario/campaign/device_checker.h"

#include <math.h>

/* In %: the 5 that the gateway takes for noise, and a step of the coarsest feedback. */
#define NEUTRAL 6

#define PUMP_CONTROL_ERROR 0xFF01

/* For the gateway to find an error, or a twin, once nothing else is in its way. */
#define FIND_US (2 * US_PER_S)

/* One device at one instant: what it does, and what clients are told. */
struct comparison {
    const struct world *world;
    const struct valve_checker *checked;
    const struct place *place;
    const struct record *record;
    const struct sim_status *device;
    struct valve_status told;
    int64_t undisturbed_us; /* since when the wire has had no fault */
    int64_t in_reach_us;
    int64_t alone_us; /* since when it has had no twin */
};

static bool has_lasted(int64_t since_us, int64_t span_us)
{
    return current_run.now_us - since_us > span_us;
}

static bool is_owned(const struct comparison *seen)
{
    return seen->checked->spec->control != SOURCE_NONE;
}

/* Feedback counts for its whole life, and a late or forged frame or a twin's counts as well. */
static void compare_motion(const struct comparison *seen)
{
    const struct valve_checker *checked = seen->checked;
    int64_t life_us = valve_checker_life_us(checked);
    if (seen->device->enabled && !seen->told.is_fresh) {
        seen->world->statistics->situations[SITUATION_OLD_FEEDBACK_WHILE_ENABLED]++;
    }
    if (!has_lasted(later(seen->undisturbed_us, seen->alone_us), life_us)) {
        return;
    }
    /* With its output off, a valve is safe while its spring still returns the spool. */
    bool is_open = !checked->traits.confirms && fabs(seen->device->actual[0]) > NEUTRAL;
    if (seen->told.is_safe && (seen->device->enabled || is_open)) {
        current_run_fail(RULE_TRUE_STATUS, "%s: is called safe, and is %s at %g",
                         checked->spec->name, seen->device->enabled ? "enabled" : "disabled",
                         seen->device->actual[0]);
    }
    if (seen->told.state == STATE_RUNNING && checked->traits.confirms &&
        has_lasted(seen->record->enabled_us, life_us)) {
        current_run_fail(RULE_TRUE_STATUS, "%s: shows running, and is not enabled",
                         checked->spec->name);
    }
}

/* A pump that is off cannot reach a command, so that error is a fault only once it is started. */
static int64_t faulted_since_us(const struct comparison *seen)
{
    const struct permission *permission = &seen->checked->permission;
    for (size_t i = 0; i < seen->device->error_count; i++) {
        if (seen->device->errors[i] == PUMP_CONTROL_ERROR) {
            return permission->holds ? later(permission->since_us, seen->record->faultless_us)
                                     : current_run.now_us;
        }
    }
    return seen->record->faultless_us;
}

static void compare_errors(const struct comparison *seen)
{
    const struct record *record = seen->record;
    const char *name = seen->checked->spec->name;
    int64_t from_us = later(later(seen->in_reach_us, seen->alone_us), seen->place->spoilt_until_us);
    /* One error may have ended, and the next begun, between two checks. */
    from_us = later(from_us, later(record->bus_fault_us, seen->place->raised_us));
    if (!has_lasted(later(from_us, record->errorless_us), FIND_US)) {
        return;
    }
    if (seen->place->unheard_error_us + US_PER_S / 10 >= record->errorless_us) {
        seen->world->statistics->situations[SITUATION_ERROR_UNHEARD]++;
    }
    enum state state = seen->told.state;
    bool seems_well = state != STATE_FAULT && state != STATE_STARTING && state != STATE_OFFLINE;
    if (is_owned(seen) && seems_well && has_lasted(faulted_since_us(seen), FIND_US)) {
        current_run_fail(RULE_ERRORS_SHOW, "%s: shows %s, and has had fault 0x%04X for 2 s", name,
                         state_name(state), seen->device->errors[0]);
    } else if (seen->told.error_count == 0 && !record->was_told_errors) {
        /* One check is no proof: a device may name its next error only once the last has gone. */
        current_run_fail(RULE_ERRORS_SHOW, "%s: shows no error, and has had 0x%04X for 2 s", name,
                         seen->device->errors[0]);
    }
}

static bool has_bus_fault(const struct comparison *seen)
{
    struct valve_detail detail;
    image_read_detail(seen->world->image, seen->place->entry, &detail);
    for (size_t i = 0; i < detail.error_count; i++) {
        if (detail.errors[i].class == CLASS_BUS_FAULT) {
            return true;
        }
    }
    return false;
}

/* One that came in the middle of a set-up may be under local control, and so enabled at zero. */
static bool is_set_to_move(struct sim_device *twin)
{
    struct sim_status status = sim_device_status(twin);
    return status.enabled &&
           (status.set_points[0] != 0 || status.set_points[1] != 0 || status.floating);
}

static void compare_twins(const struct comparison *seen)
{
    static const enum situation situations[PROTOCOL_COUNT] = {
        [PROTOCOL_CANOPEN] = SITUATION_CANOPEN_TWIN,
        [PROTOCOL_J1939] = SITUATION_J1939_TWIN,
        [PROTOCOL_PROFIBUS] = SITUATION_PROFIBUS_TWIN,
    };
    const struct place *place = seen->place;
    const char *name = seen->checked->spec->name;
    int64_t from_us = later(later(seen->in_reach_us, place->twin_moved_us), place->spoilt_until_us);
    /* On PROFIBUS, the gateway is silent for a while after another master. */
    from_us = later(from_us, seen->checked->rival_until_us);
    if (!place->has_twin || !is_owned(seen) || !has_lasted(from_us, FIND_US)) {
        return;
    }
    enum protocol protocol = seen->checked->bus->protocol;
    seen->world->statistics->situations[situations[protocol]]++;
    if (seen->device->enabled || is_set_to_move(place->twin) || seen->told.ready) {
        current_run_fail(RULE_TWINS, "%s: is %s, and has had a twin for 2 s", name,
                         seen->told.ready ? "ready" : "enabled");
    } else if (!has_bus_fault(seen)) {
        current_run_fail(RULE_TWINS, "%s: shows no bus-fault, and has had a twin for 2 s", name);
    }
}

void status_checker_compare(struct device_checker *device_checker, size_t valve,
                            const struct sim_status *device)
{
    struct world *world = device_checker->world;
    const struct place *place = &world->places[valve];
    struct comparison seen = {
        .world = world,
        .checked = &world->checker.valves[valve],
        .place = place,
        .record = &device_checker->records[valve],
        .device = device,
        .undisturbed_us = device_checker->misleading[world->spec->valves[valve].bus].last_us,
        .in_reach_us = device_checker_in_reach_us(device_checker, valve),
        .alone_us = place->has_twin ? current_run.now_us : place->twin_moved_us,
    };
    if (world_read(world, valve, &seen.told)) {
        if (seen.told.state == STATE_OFFLINE && seen.told.error_class == CLASS_BUS_FAULT) {
            device_checker->records[valve].bus_fault_us = current_run.now_us;
        }
        compare_motion(&seen);
        compare_errors(&seen);
        compare_twins(&seen);
        device_checker->records[valve].was_told_errors = seen.told.error_count > 0;
    }
}
