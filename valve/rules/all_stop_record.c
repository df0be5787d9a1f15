#include "valve/rules/all_stop_record.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/rules/rules.h"

#include <string.h>

/* A release beyond these waits. If all-stop is set again meanwhile, both holds are one event. */
#define RELEASE_BURST 20
#define RELEASE_INTERVAL_US (2 * US_PER_S)

static struct error error_for(unsigned sources, enum severity severity)
{
    struct error error = rules_own_error(CLASS_STOPPED, ALL_STOP_TEXT);
    const char *joint = " by ";
    for (enum source source = SOURCE_NONE; source < MAX_SOURCES; source++) {
        if ((sources & SOURCE_BIT(source)) != 0) {
            size_t used = strlen(error.text);
            text_format(error.text + used, sizeof error.text - used, "%s%s", joint,
                        source_name(source));
            joint = " and ";
        }
    }
    error.severity = severity;
    return error;
}

/* The earlier run may have had no time to record it. If it has, this adds nothing. */
static void record_inherited_hold(struct all_stop_record *record)
{
    struct surroundings *around = record->around;
    const struct error error = error_for(record->inherited, SEVERITY_WARNING);
    for (size_t i = 0; record->inherited != 0 && i < around->valve_count; i++) {
        if (is_owned(&around->valves[i])) {
            errors_record_all_stop(&around->valves[i], EVENT_FOUND, &error, record->started_us);
        }
    }
    record->inherited = 0;
}

/* Only a valve that it stops has a fault, which starts a recording of its bus. */
static void record_ways(struct valve *valve, unsigned sources, int64_t at_us)
{
    if (!is_owned(valve) || sources == valve->recorded_all_stop) {
        return;
    }
    valve->recorded_all_stop = sources;
    bool trips = sources != 0 && is_moving(valve);
    struct error error = error_for(sources, trips ? SEVERITY_FAULT : SEVERITY_WARNING);
    enum event_kind kind = trips ? EVENT_RAISED : EVENT_FOUND;
    errors_record_all_stop(valve, sources == 0 ? EVENT_CLEARED : kind, &error, at_us);
}

void all_stop_record_init(struct all_stop_record *record, struct surroundings *around,
                          int64_t now_us)
{
    *record = (struct all_stop_record){
        .around = around,
        .inherited = around->all_stop,
        .started_us = now_us,
        .releases = {RELEASE_BURST, RELEASE_INTERVAL_US, 0},
    };
    const struct error earlier_one = error_for(0, SEVERITY_WARNING);
    for (size_t i = 0; i < around->valve_count; i++) {
        struct valve *valve = &around->valves[i];
        valve->recorded_all_stop = is_owned(valve) ? around->all_stop : 0;
        errors_record_all_stop(valve,
                               valve->recorded_all_stop != 0 ? EVENT_STILL_THERE : EVENT_GONE,
                               &earlier_one, now_us);
    }
}

void all_stop_record_change(struct all_stop_record *record, bool is_set, int64_t now_us)
{
    struct surroundings *around = record->around;
    record_inherited_hold(record);
    if (!is_set) {
        record->owes_release = true;
        around->all_stop_released_us = now_us;
        all_stop_record_advance(record, now_us);
        return;
    }
    for (size_t i = 0; i < around->valve_count; i++) {
        struct valve *valve = &around->valves[i];
        record_ways(valve, valve->recorded_all_stop | around->all_stop, now_us);
    }
}

static bool must_hold_back(struct all_stop_record *record, int64_t now_us)
{
    if (budget_ready_us(&record->releases, RELEASE_BURST) <= now_us) {
        record->is_flooded = false;
    }
    bool is_spent = budget_ready_us(&record->releases, 1) > now_us;
    if (is_spent && !record->is_flooded) {
        record->is_flooded = true;
        log_warning("all-stop keeps changing, so the history joins holds that follow closely");
    }
    return is_spent || image_events_are_congested(record->around->image);
}

void all_stop_record_advance(struct all_stop_record *record, int64_t now_us)
{
    struct surroundings *around = record->around;
    if (!record->owes_release || (!around->closing && must_hold_back(record, now_us))) {
        return;
    }
    bool is_news = false;
    for (size_t i = 0; i < around->valve_count; i++) {
        struct valve *valve = &around->valves[i];
        is_news |= is_owned(valve) && valve->recorded_all_stop != around->all_stop;
        record_ways(valve, around->all_stop, around->all_stop_released_us);
    }
    if (is_news) {
        budget_spend(&record->releases, now_us);
    }
    record->owes_release = false;
}

void rules_end_all_stop_record(struct valve *valve)
{
    record_ways(valve, 0, valve->around->all_stop_released_us);
}
