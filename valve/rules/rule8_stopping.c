/*
 * Rule 8: all-stop and shutdown stop every valve. In the history, each owned valve has a `stopped`
 * event for as long as all-stop is set, whatever its own list of errors shows.
 */
#include "valve/rules/private.h"

/* Further releases are recorded late. If all-stop is set again meanwhile, both are one event. */
#define RELEASE_BURST 20
#define RELEASE_INTERVAL_US (2 * US_PER_S)

static struct error error_for(unsigned sources, enum severity severity)
{
    struct error error = errors_make_own(CLASS_STOPPED, ALL_STOP_TEXT);
    const char *joint = " by ";
    for (enum source source = SOURCE_NONE; source < MAX_SOURCES; source++) {
        if ((sources & SOURCE_BIT(source)) != 0) {
            text_append(error.text, sizeof error.text, "%s%s", joint, source_name(source));
            joint = " and ";
        }
    }
    error.severity = severity;
    return error;
}

/* The earlier run may have had no time to record its all-stop. If it did, this adds nothing. */
static void record_inherited_hold(struct valve_set *set)
{
    struct all_stop_record *record = &set->all_stop_record;
    const struct error error = error_for(record->inherited, SEVERITY_WARNING);
    for (size_t i = 0; record->inherited != 0 && i < set->count; i++) {
        if (is_owned(valve_set_at(set, i))) {
            errors_record_all_stop(valve_set_at(set, i), EVENT_FOUND, &error, set->started_us);
        }
    }
    record->inherited = 0;
}

/* Only a moving valve gets a fault, because a fault starts a recording of its bus. */
static void record_holders(struct valve *valve, unsigned sources, int64_t at_us)
{
    if (!is_owned(valve) || sources == valve->rules->recorded_all_stop) {
        return;
    }
    writable(valve)->recorded_all_stop = sources;
    bool trips = sources != 0 && valve_is_moving(valve);
    struct error error = error_for(sources, trips ? SEVERITY_FAULT : SEVERITY_WARNING);
    enum event_kind kind = trips ? EVENT_RAISED : EVENT_FOUND;
    errors_record_all_stop(valve, sources == 0 ? EVENT_CLEARED : kind, &error, at_us);
}

void all_stop_record_init(struct valve_set *set, int64_t now_us)
{
    set->all_stop_record = (struct all_stop_record){
        .inherited = set->all_stop,
        .releases = {RELEASE_BURST, RELEASE_INTERVAL_US, 0},
    };
    const struct error earlier_one = error_for(0, SEVERITY_WARNING);
    for (size_t i = 0; i < set->count; i++) {
        struct valve *valve = valve_set_at(set, i);
        writable(valve)->recorded_all_stop = is_owned(valve) ? set->all_stop : 0;
        errors_record_all_stop(
            valve, valve->rules->recorded_all_stop != 0 ? EVENT_STILL_THERE : EVENT_GONE,
            &earlier_one, now_us);
    }
}

static void all_stop_record_change(struct valve_set *set, bool is_set, int64_t now_us)
{
    record_inherited_hold(set);
    if (!is_set) {
        set->all_stop_record.is_release_due = true;
        set->all_stop_released_us = now_us;
        all_stop_record_advance(set, now_us);
        return;
    }
    for (size_t i = 0; i < set->count; i++) {
        struct valve *valve = valve_set_at(set, i);
        record_holders(valve, valve->rules->recorded_all_stop | set->all_stop, now_us);
    }
}

static bool must_hold_back(struct valve_set *set, int64_t now_us)
{
    struct all_stop_record *record = &set->all_stop_record;
    if (budget_ready_us(&record->releases, RELEASE_BURST) <= now_us) {
        record->is_flooded = false;
    }
    bool is_spent = budget_ready_us(&record->releases, 1) > now_us;
    if (is_spent && !record->is_flooded) {
        record->is_flooded = true;
        log_warning("all-stop keeps changing, so the history joins holds that follow closely");
    }
    return is_spent || image_events_are_congested(set->image);
}

void all_stop_record_advance(struct valve_set *set, int64_t now_us)
{
    struct all_stop_record *record = &set->all_stop_record;
    if (!record->is_release_due || (!set->closing && must_hold_back(set, now_us))) {
        return;
    }
    bool has_changed = false;
    for (size_t i = 0; i < set->count; i++) {
        struct valve *valve = valve_set_at(set, i);
        has_changed |= is_owned(valve) && valve->rules->recorded_all_stop != set->all_stop;
        record_holders(valve, set->all_stop, set->all_stop_released_us);
    }
    if (has_changed) {
        budget_spend(&record->releases, now_us);
    }
    record->is_release_due = false;
}

void rules_end_all_stop_record(struct valve *valve)
{
    record_holders(valve, 0, valve->rules->set->all_stop_released_us);
}

/* Stops every valve, for all-stop, a shutdown or lost commands. Each then needs a new `off`. */
void rules_halt_all(struct valve_set *set, enum trip reason, const char *why, int64_t now_us)
{
    for (size_t i = 0; i < set->count; i++) {
        struct valve *valve = valve_set_at(set, i);
        rules_trip(valve, reason, why, now_us);
        writable(valve)->armed = false;
        rules_hold_group(valve, now_us);
        rules_publish(valve, now_us);
    }
    rules_write_gateway_status(set, now_us);
}

void rules_take_all_stop(struct valve_set *set, const struct request *request, int64_t now_us)
{
    unsigned before = set->all_stop;
    unsigned source = SOURCE_BIT(request->source);
    bool sets = request->kind == REQUEST_ALL_STOP;
    set->all_stop = sets ? before | source : before & ~source;
    if (set->all_stop == before) {
        return;
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "All-stop by %s", source_name(request->source));
    log_warning("all-stop %s by %s", sets ? "set" : "released", source_name(request->source));
    all_stop_record_change(set, sets, now_us);
    rules_halt_all(set, TRIP_STOPPED, why, now_us);
}

void valve_set_close(struct valve_set *set, int64_t now_us)
{
    set->closing = true;
    all_stop_record_advance(set, now_us);
    rules_halt_all(set, TRIP_STOPPED, "The gateway was shut down", now_us);
}
