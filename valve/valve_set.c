#include "valve/valve_set.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/model.h"
#include "valve/rules/all_stop_record.h"

#include <stdlib.h>

#define ALIVE_PERIOD_US (100 * US_PER_MS)

/* The loop never sleeps for longer than the first, so that a longer gap is a stall. */
#define LONGEST_SLEEP_US (20 * US_PER_MS)
#define SHORTEST_STALL_US (2 * LONGEST_SLEEP_US)
#define LOGGED_STALL_US (100 * US_PER_MS)

struct valve_set {
    struct surroundings around;
    struct all_stop_record all_stop_record;
    int64_t started_us;
    int64_t awake_at_us;
    int64_t next_alive_us;
    uint32_t alive;
    int64_t *wear; /* of all valves in one piece, whose pages stay unused until a write */
    size_t count;
    struct valve valves[];
};

static void write_gateway_status(struct valve_set *set, int64_t now_us)
{
    set->around.has_new_state = false;
    struct gateway_status status = {
        .alive = set->alive,
        .uptime_s = (uint32_t)((now_us - set->started_us) / US_PER_S),
        .all_stop = set->around.all_stop,
    };
    for (size_t i = 0; i < set->count; i++) {
        enum state state = rules_shown_state(&set->valves[i]);
        if (state != STATE_OFFLINE) {
            status.valves_online++;
        }
        if (state == STATE_TRIPPED || state == STATE_FAULT) {
            status.valves_stopped++;
        }
    }
    image_write_gateway(set->around.image, &status);
}

static bool allot_wear(struct valve_set *set)
{
    size_t length = 1;
    for (size_t i = 0; i < set->count; i++) {
        length += permission_wear_length(set->valves[i].spec);
    }
    set->wear = calloc(length, sizeof *set->wear);
    for (size_t i = 0, at = 0; set->wear != NULL && i < set->count; i++) {
        set->valves[i].wear = &set->wear[at];
        at += permission_wear_length(set->valves[i].spec);
    }
    return set->wear != NULL;
}

struct valve_set *valve_set_create(struct image *image, unsigned all_stop, int64_t now_us)
{
    size_t count = image_plant(image)->valve_count;
    struct valve_set *set = calloc(1, sizeof *set + count * sizeof(struct valve));
    if (set == NULL) {
        return NULL;
    }
    set->around = (struct surroundings){
        .image = image,
        .valves = set->valves,
        .valve_count = count,
        .all_stop = all_stop,
        .alarm_us = NEVER,
    };
    set->awake_at_us = now_us;
    set->started_us = now_us;
    set->next_alive_us = now_us + ALIVE_PERIOD_US;
    set->count = count;
    for (size_t i = 0; i < count; i++) {
        rules_init(&set->valves[i], i, &set->around);
    }
    if (!allot_wear(set)) {
        valve_set_destroy(set);
        return NULL;
    }
    const struct valve_spec *specs = image_plant(image)->valves;
    for (size_t i = 0; i < count; i++) {
        if (specs[i].coupling.master != NULL) {
            rules_join(&set->valves[i], &set->valves[specs[i].coupling.master - specs]);
        }
    }
    all_stop_record_init(&set->all_stop_record, &set->around, now_us);
    write_gateway_status(set, now_us);
    return set;
}

void valve_set_destroy(struct valve_set *set)
{
    if (set != NULL) {
        free(set->wear);
    }
    free(set);
}

struct valve *valve_set_at(struct valve_set *set, size_t index)
{
    return &set->valves[index];
}

static void halt_all(struct valve_set *set, enum trip reason, const char *why, int64_t now_us)
{
    for (size_t i = 0; i < set->count; i++) {
        rules_halt(&set->valves[i], reason, why, now_us);
    }
    write_gateway_status(set, now_us);
}

static void take_all_stop(struct valve_set *set, const struct request *request, int64_t now_us)
{
    unsigned before = set->around.all_stop;
    unsigned source = SOURCE_BIT(request->source);
    bool sets = request->kind == REQUEST_ALL_STOP;
    set->around.all_stop = sets ? before | source : before & ~source;
    if (set->around.all_stop == before) {
        return;
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "All-stop by %s", source_name(request->source));
    log_warning("all-stop %s by %s", sets ? "set" : "released", source_name(request->source));
    all_stop_record_change(&set->all_stop_record, sets, now_us);
    halt_all(set, TRIP_STOPPED, why, now_us);
}

static void take_requests(struct valve_set *set, int64_t now_us)
{
    struct image *image = set->around.image;
    bool overrun = image_take_overrun(image);
    struct request request;
    /* Counted first, so that a client who never pauses cannot keep the bus thread here. */
    for (size_t n = image_requests_waiting(image); n > 0; n--) {
        image_take_request(image, &request);
        if (request.kind == REQUEST_ALL_STOP || request.kind == REQUEST_RELEASE) {
            take_all_stop(set, &request, now_us);
        } else if (request.valve < set->count) {
            rules_apply(&set->valves[request.valve], &request, now_us);
        }
    }
    if (overrun) {
        halt_all(set, TRIP_COMMAND_TIMEOUT, "Commands were lost while the gateway hung", now_us);
    }
}

void valve_set_note_time(struct valve_set *set, int64_t now_us)
{
    int64_t stall_us = now_us - set->awake_at_us;
    set->awake_at_us = later(set->awake_at_us, now_us);
    if (stall_us < SHORTEST_STALL_US) {
        return;
    }
    if (stall_us >= LOGGED_STALL_US) {
        log_warning("the bus loop stood still for about %d ms; is the machine overloaded?",
                    (int)earlier(stall_us / US_PER_MS, INT32_MAX));
    }
    for (size_t i = 0; i < set->count; i++) {
        rules_after_stall(&set->valves[i], stall_us, now_us);
    }
}

void valve_set_advance(struct valve_set *set, int64_t now_us)
{
    valve_set_note_time(set, now_us);
    all_stop_record_advance(&set->all_stop_record, now_us);
    take_requests(set, now_us);
    if (now_us >= set->around.alarm_us) {
        set->around.alarm_us = NEVER;
        for (size_t i = 0; i < set->count; i++) {
            rules_advance(&set->valves[i], now_us);
        }
    }
    bool is_alive_due = now_us >= set->next_alive_us;
    if (is_alive_due) {
        int64_t periods = (now_us - set->next_alive_us) / ALIVE_PERIOD_US + 1;
        set->next_alive_us += periods * ALIVE_PERIOD_US;
        set->alive++;
    }
    if (is_alive_due || set->around.has_new_state) {
        write_gateway_status(set, now_us);
    }
    image_confirm_requests(set->around.image);
}

int64_t valve_set_deadline(const struct valve_set *set)
{
    int64_t deadline_us = earlier(set->around.alarm_us, set->next_alive_us);
    return earlier(deadline_us, set->awake_at_us + LONGEST_SLEEP_US);
}

void valve_set_close(struct valve_set *set, int64_t now_us)
{
    set->around.closing = true;
    all_stop_record_advance(&set->all_stop_record, now_us);
    halt_all(set, TRIP_STOPPED, "The gateway was shut down", now_us);
}
