#include "valve/group.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/all_stop_record.h"
#include "valve/model.h"

#include <stdlib.h>

#define ALIVE_PERIOD_US (100 * US_PER_MS)

/* The loop never sleeps for longer than the first, so that a longer gap is a stall. */
#define LONGEST_SLEEP_US (20 * US_PER_MS)
#define SHORTEST_STALL_US (2 * LONGEST_SLEEP_US)
#define LOGGED_STALL_US (100 * US_PER_MS)

struct valve_group {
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

static void write_gateway_status(struct valve_group *group, int64_t now_us)
{
    group->around.has_new_state = false;
    struct gateway_status status = {
        .alive = group->alive,
        .uptime_s = (uint32_t)((now_us - group->started_us) / US_PER_S),
        .all_stop = group->around.all_stop,
    };
    for (size_t i = 0; i < group->count; i++) {
        enum state state = rules_shown_state(&group->valves[i]);
        if (state != STATE_OFFLINE) {
            status.valves_online++;
        }
        if (state == STATE_TRIPPED || state == STATE_FAULT) {
            status.valves_stopped++;
        }
    }
    image_write_gateway(group->around.image, &status);
}

static bool allot_wear(struct valve_group *group)
{
    size_t length = 1;
    for (size_t i = 0; i < group->count; i++) {
        length += guard_wear_length(group->valves[i].spec);
    }
    group->wear = calloc(length, sizeof *group->wear);
    for (size_t i = 0, at = 0; group->wear != NULL && i < group->count; i++) {
        group->valves[i].wear = &group->wear[at];
        at += guard_wear_length(group->valves[i].spec);
    }
    return group->wear != NULL;
}

struct valve_group *valve_group_create(struct image *image, unsigned all_stop, int64_t now_us)
{
    size_t count = image_plant(image)->valve_count;
    struct valve_group *group = calloc(1, sizeof *group + count * sizeof(struct valve));
    if (group == NULL) {
        return NULL;
    }
    group->around = (struct surroundings){
        .image = image,
        .valves = group->valves,
        .valve_count = count,
        .all_stop = all_stop,
        .alarm_us = NEVER,
    };
    group->awake_at_us = now_us;
    group->started_us = now_us;
    group->next_alive_us = now_us + ALIVE_PERIOD_US;
    group->count = count;
    for (size_t i = 0; i < count; i++) {
        rules_init(&group->valves[i], i, &group->around);
    }
    if (!allot_wear(group)) {
        valve_group_destroy(group);
        return NULL;
    }
    const struct valve_spec *specs = image_plant(image)->valves;
    for (size_t i = 0; i < count; i++) {
        if (specs[i].coupling.master != NULL) {
            rules_join(&group->valves[i], &group->valves[specs[i].coupling.master - specs]);
        }
    }
    all_stop_record_init(&group->all_stop_record, &group->around, now_us);
    write_gateway_status(group, now_us);
    return group;
}

void valve_group_destroy(struct valve_group *group)
{
    if (group != NULL) {
        free(group->wear);
    }
    free(group);
}

struct valve *valve_group_at(struct valve_group *group, size_t index)
{
    return &group->valves[index];
}

static void halt_all(struct valve_group *group, enum trip reason, const char *why, int64_t now_us)
{
    for (size_t i = 0; i < group->count; i++) {
        rules_halt(&group->valves[i], reason, why, now_us);
    }
    write_gateway_status(group, now_us);
}

static void take_all_stop(struct valve_group *group, const struct request *request, int64_t now_us)
{
    unsigned before = group->around.all_stop;
    unsigned way = WAY_BIT(request->way);
    bool sets = request->kind == REQUEST_ALL_STOP;
    group->around.all_stop = sets ? before | way : before & ~way;
    if (group->around.all_stop == before) {
        return;
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "All-stop by %s", way_name(request->way));
    log_warning("all-stop %s by %s", sets ? "set" : "released", way_name(request->way));
    all_stop_record_change(&group->all_stop_record, sets, now_us);
    halt_all(group, TRIP_STOPPED, why, now_us);
}

static void take_requests(struct valve_group *group, int64_t now_us)
{
    struct image *image = group->around.image;
    bool overrun = image_take_overrun(image);
    struct request request;
    /* Counted first, so that a client who never pauses cannot keep the bus thread here. */
    for (size_t n = image_requests_waiting(image); n > 0; n--) {
        image_take_request(image, &request);
        if (request.kind == REQUEST_ALL_STOP || request.kind == REQUEST_RELEASE) {
            take_all_stop(group, &request, now_us);
        } else if (request.valve < group->count) {
            rules_apply(&group->valves[request.valve], &request, now_us);
        }
    }
    if (overrun) {
        halt_all(group, TRIP_COMMAND_TIMEOUT, "Commands were lost while the gateway hung", now_us);
    }
}

void valve_group_note_time(struct valve_group *group, int64_t now_us)
{
    int64_t stall_us = now_us - group->awake_at_us;
    group->awake_at_us = later(group->awake_at_us, now_us);
    if (stall_us < SHORTEST_STALL_US) {
        return;
    }
    if (stall_us >= LOGGED_STALL_US) {
        log_warning("the bus loop stood still for about %d ms; is the machine overloaded?",
                    (int)earlier(stall_us / US_PER_MS, INT32_MAX));
    }
    for (size_t i = 0; i < group->count; i++) {
        rules_after_stall(&group->valves[i], stall_us, now_us);
    }
}

void valve_group_advance(struct valve_group *group, int64_t now_us)
{
    valve_group_note_time(group, now_us);
    all_stop_record_advance(&group->all_stop_record, now_us);
    take_requests(group, now_us);
    if (now_us >= group->around.alarm_us) {
        group->around.alarm_us = NEVER;
        for (size_t i = 0; i < group->count; i++) {
            rules_advance(&group->valves[i], now_us);
        }
    }
    bool is_alive_due = now_us >= group->next_alive_us;
    if (is_alive_due) {
        int64_t periods = (now_us - group->next_alive_us) / ALIVE_PERIOD_US + 1;
        group->next_alive_us += periods * ALIVE_PERIOD_US;
        group->alive++;
    }
    if (is_alive_due || group->around.has_new_state) {
        write_gateway_status(group, now_us);
    }
    image_confirm_requests(group->around.image);
}

int64_t valve_group_deadline(const struct valve_group *group)
{
    int64_t deadline_us = earlier(group->around.alarm_us, group->next_alive_us);
    return earlier(deadline_us, group->awake_at_us + LONGEST_SLEEP_US);
}

void valve_group_close(struct valve_group *group, int64_t now_us)
{
    group->around.closing = true;
    all_stop_record_advance(&group->all_stop_record, now_us);
    halt_all(group, TRIP_STOPPED, "The gateway was shut down", now_us);
}
