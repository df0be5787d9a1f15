/* Chooses the DP master's next request. An "extra request" is any but the cyclic exchange. */
#include "profibus/internal.h"

#include "base/clock.h"

/* The time of an extra request is estimated with this much payload. */
#define EXTRA_REQUEST_PAYLOAD 16

/* Waiting for absent stations takes no more than one part in this many of the line's time. */
#define SEARCH_SHARE 3

/* A station's actual values stay valid for one cycle longer than this. */
#define OVERDUE_CYCLES 2

static bool exchanges(const struct dp_station *station)
{
    return station->step == DP_STEP_EXCHANGE;
}

static bool is_urgent(const struct dp_station *station)
{
    return station->is_urgent && (exchanges(station) || station->step == DP_STEP_UNLOCK);
}

/* Stations that answer come first: each silent one would delay them by a slot time. */
static size_t find_urgent(const struct dp_master *master)
{
    size_t silent = master->station_count;
    for (size_t i = 0; i < master->station_count; i++) {
        const struct dp_station *station = &master->stations[i];
        if (is_urgent(station) && !station->has_failed) {
            return i;
        }
        if (is_urgent(station) && silent == master->station_count) {
            silent = i;
        }
    }
    return silent;
}

/* Finds a station that answers, but whose values get old while it waits behind silent ones. */
static struct dp_station *find_overdue(struct dp_master *master, int64_t now_us)
{
    for (size_t i = 0; i < master->station_count; i++) {
        struct dp_station *station = &master->stations[i];
        if (exchanges(station) && !station->has_failed &&
            station->answered_us < master->missed_us &&
            now_us - station->exchanged_us >= OVERDUE_CYCLES * master->settings.cycle_us) {
            return station;
        }
    }
    return NULL;
}

struct dp_station *dp_schedule_urgent(struct dp_master *master)
{
    size_t place = find_urgent(master);
    return place < master->station_count ? &master->stations[place] : NULL;
}

static struct dp_station *next_in_cycle(struct dp_master *master)
{
    while (master->next_in_cycle < master->station_count) {
        struct dp_station *station = &master->stations[master->next_in_cycle++];
        if (exchanges(station)) {
            return station;
        }
    }
    return NULL;
}

static void begin_cycle(struct dp_master *master, int64_t now_us)
{
    int64_t period_us = master->settings.cycle_us;
    int64_t missed = (now_us - master->cycle_us) / period_us;
    master->cycles_skipped += (uint32_t)missed;
    master->cycle_us += (missed + 1) * period_us;
    master->next_in_cycle = 0;
    master->has_had_extra_request = false;
}

/* `place` is that of a station, or the station count for the survey. */
static bool is_search(const struct dp_master *master, size_t place)
{
    return place < master->station_count && !master->stations[place].is_present &&
           master->stations[place].has_failed;
}

static int64_t extra_request_us(const struct dp_master *master, size_t place)
{
    if (place == master->station_count) {
        return master->survey.is_running ? 0 : NEVER;
    }
    int64_t due_us = dp_station_extra_request_us(&master->stations[place]);
    return is_search(master, place) ? later(due_us, master->searches_from_us) : due_us;
}

/*
 * Each cycle has one extra request, however late it is; but one that may go unanswered must have
 * been due from the cycle's start. Further ones must end before the next cycle.
 */
static int64_t last_extra_request_us(const struct dp_master *master, size_t place)
{
    bool expects_answer = place < master->station_count && master->stations[place].is_present;
    bool was_due = extra_request_us(master, place) <= master->cycle_us - master->settings.cycle_us;
    if (!master->has_had_extra_request && (expects_answer || was_due)) {
        return NEVER;
    }
    int64_t timeout_us = fdl_timeout_us(&master->fdl, EXTRA_REQUEST_PAYLOAD);
    return master->cycle_us - timeout_us + (expects_answer ? master->settings.slot_us : 0);
}

static void ask_extra_request(struct dp_master *master, size_t place, struct telegram *request,
                              int64_t now_us)
{
    if (is_search(master, place)) {
        master->searches_from_us =
            now_us + SEARCH_SHARE * fdl_timeout_us(&master->fdl, EXTRA_REQUEST_PAYLOAD);
    }
    master->has_had_extra_request = true;
    master->next_extra_request = place + 1;
    master->is_surveying = place == master->station_count;
    if (master->is_surveying) {
        survey_ask(&master->survey, request);
    } else {
        master->asked_station = &master->stations[place];
        dp_station_ask_extra_request(master->asked_station, request, now_us);
    }
}

static bool pick_extra_request(struct dp_master *master, struct telegram *request, int64_t now_us)
{
    for (size_t i = 0; i <= master->station_count; i++) {
        size_t place = (master->next_extra_request + i) % (master->station_count + 1);
        if (extra_request_us(master, place) <= now_us &&
            now_us <= last_extra_request_us(master, place)) {
            ask_extra_request(master, place, request, now_us);
            return true;
        }
    }
    return false;
}

static struct dp_station *next_in_closing(struct dp_master *master)
{
    struct dp_station *station = next_in_cycle(master);
    while (station == NULL && master->closing_rounds > 0) {
        master->closing_rounds--;
        master->next_in_cycle = 0;
        station = next_in_cycle(master);
    }
    return station;
}

static bool ask_data(struct dp_master *master, struct dp_station *station, struct telegram *request,
                     int64_t now_us)
{
    master->asked_station = station;
    if (station != NULL) {
        dp_station_ask_data(station, request, now_us);
    }
    return station != NULL;
}

static bool pick(struct dp_master *master, struct telegram *request, int64_t now_us)
{
    struct dp_station *urgent = dp_schedule_urgent(master);
    if (master->mode == MASTER_CLOSING && urgent == NULL) {
        return ask_data(master, next_in_closing(master), request, now_us);
    }
    if ((urgent == NULL || urgent->has_failed) &&
        ask_data(master, find_overdue(master, now_us), request, now_us)) {
        return true;
    }
    if (urgent != NULL && !exchanges(urgent)) {
        master->asked_station = urgent;
        urgent->is_urgent = false;
        dp_station_ask_extra_request(urgent, request, now_us);
        return true;
    }
    if (ask_data(master, urgent, request, now_us) ||
        ask_data(master, next_in_cycle(master), request, now_us)) {
        return true;
    }
    if (pick_extra_request(master, request, now_us)) {
        return true;
    }
    if (now_us < master->cycle_us) {
        return false;
    }
    begin_cycle(master, now_us);
    return ask_data(master, next_in_cycle(master), request, now_us) ||
           pick_extra_request(master, request, now_us);
}

bool dp_schedule_pick(struct dp_master *master, struct telegram *request, int64_t now_us)
{
    master->idle_us = now_us;
    master->is_surveying = false;
    return pick(master, request, now_us);
}

int64_t dp_schedule_due_us(const struct dp_master *master)
{
    if (master->mode == MASTER_CLOSING || master->next_in_cycle < master->station_count ||
        find_urgent(master) < master->station_count) {
        return 0;
    }
    int64_t due_us = master->cycle_us;
    for (size_t place = 0; place <= master->station_count; place++) {
        int64_t at_us = later(extra_request_us(master, place), master->idle_us);
        if (at_us <= last_extra_request_us(master, place)) {
            due_us = earlier(due_us, at_us);
        }
    }
    return due_us;
}
