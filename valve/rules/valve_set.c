/* Creates all valves, and passes the requests and the time to their rules. */
#include "valve/rules/private.h"

#include <stdlib.h>
#include <string.h>

#define ALIVE_PERIOD_US (100 * US_PER_MS)

/* The loop never sleeps for longer than LONGEST_SLEEP_US, so a much longer gap is a stall. */
#define LONGEST_SLEEP_US (20 * US_PER_MS)
#define SHORTEST_STALL_US (2 * LONGEST_SLEEP_US)
#define LOGGED_STALL_US (100 * US_PER_MS)

void rules_write_gateway_status(struct valve_set *set, int64_t now_us)
{
    set->has_new_state = false;
    struct gateway_status status = {
        .alive = set->alive,
        .uptime_s = (uint32_t)((now_us - set->started_us) / US_PER_S),
        .all_stop = set->all_stop,
    };
    for (size_t i = 0; i < set->count; i++) {
        enum state state = rules_shown_state(valve_set_at(set, i));
        if (state != STATE_OFFLINE) {
            status.valves_online++;
        }
        if (state == STATE_TRIPPED || state == STATE_FAULT) {
            status.valves_stopped++;
        }
    }
    image_write_gateway(set->image, &status);
}

static void init_valve(struct valve_set *set, size_t index)
{
    const struct plant_spec *plant = image_plant(set->image);
    const struct valve_spec *spec = &plant->valves[index];
    struct valve *valve = valve_set_at(set, index);
    *valve = (struct valve){spec, index, set->image, .rules = writable(valve)};
    const char *bus = plant->buses[spec->bus].name;
    if (protocol_traits_of(bus_of(valve)->protocol).has_hex_addresses) {
        text_format(valve->label, LABEL_SIZE, "%s (address 0x%02X on %s)", spec->name,
                    spec->address, bus);
    } else {
        text_format(valve->label, LABEL_SIZE, "%s (node %u on %s)", spec->name, spec->address, bus);
    }
    struct valve_detail inherited;
    image_read_detail(set->image, index, &inherited);
    valve->detail.memory = inherited.memory;
    *writable(valve) = (struct rules){
        .set = set,
        .allowance.extra_modes = spec->extra_modes,
        .latched = inherited.memory.is_latched && is_owned(valve),
        .latch_cause = inherited.memory.latch_cause,
        .no_start_before_us = INT64_MIN,
        .contested_until_us = NEVER,
        .code_due_us = NEVER,
        .feedback_at_us = NEVER,
        .feedback_life_us = valve_feedback_life_us(0),
        .disable_by_us = NEVER,
        .membership = {.next = valve, .confirm_by_us = NEVER},
        .changeover.confirm_by_us = NEVER,
    };
    memcpy(writable(valve)->allowance.limits, spec->limits, sizeof spec->limits);
}

static bool create_errors_and_jobs(struct valve_set *set)
{
    size_t length = 1;
    for (size_t i = 0; i < set->count; i++) {
        length += jobs_wear_length(valve_set_at(set, i)->spec);
    }
    set->wear = calloc(length, sizeof *set->wear);
    for (size_t i = 0, at = 0; set->wear != NULL && i < set->count; i++) {
        struct valve *valve = valve_set_at(set, i);
        valve->errors = errors_create();
        valve->jobs = jobs_create(&set->wear[at]);
        if (valve->errors == NULL || valve->jobs == NULL) {
            return false;
        }
        at += jobs_wear_length(valve->spec);
    }
    return set->wear != NULL;
}

struct valve_set *valve_set_create(struct image *image, unsigned all_stop, int64_t now_us)
{
    size_t count = image_plant(image)->valve_count;
    struct valve_set *set = calloc(1, sizeof *set + count * sizeof *set->valves);
    if (set == NULL) {
        return NULL;
    }
    set->image = image;
    set->all_stop = all_stop;
    set->alarm_us = NEVER;
    set->awake_at_us = now_us;
    set->started_us = now_us;
    set->next_alive_us = now_us + ALIVE_PERIOD_US;
    set->count = count;
    for (size_t i = 0; i < count; i++) {
        init_valve(set, i);
    }
    if (!create_errors_and_jobs(set)) {
        valve_set_destroy(set);
        return NULL;
    }
    const struct valve_spec *specs = image_plant(image)->valves;
    for (size_t i = 0; i < count; i++) {
        if (specs[i].coupling.master != NULL) {
            rules_join(valve_set_at(set, i),
                       valve_set_at(set, (size_t)(specs[i].coupling.master - specs)));
        }
    }
    all_stop_record_init(set, now_us);
    rules_write_gateway_status(set, now_us);
    return set;
}

void valve_set_destroy(struct valve_set *set)
{
    if (set != NULL) {
        for (size_t i = 0; i < set->count; i++) {
            free(valve_set_at(set, i)->errors);
            free(valve_set_at(set, i)->jobs);
        }
        free(set->wear);
    }
    free(set);
}

struct valve *valve_set_at(struct valve_set *set, size_t index)
{
    return &set->valves[index].valve;
}

static void take_requests(struct valve_set *set, int64_t now_us)
{
    struct image *image = set->image;
    bool overrun = image_take_overrun(image);
    struct request request;
    /* Counted first, so that a client who never pauses cannot keep the bus thread here. */
    for (size_t n = image_requests_waiting(image); n > 0; n--) {
        image_take_request(image, &request);
        if (request.kind == REQUEST_ALL_STOP || request.kind == REQUEST_RELEASE) {
            rules_take_all_stop(set, &request, now_us);
        } else if (request.valve < set->count) {
            rules_apply(valve_set_at(set, request.valve), &request, now_us);
        }
    }
    if (overrun) {
        rules_halt_all(set, TRIP_COMMAND_TIMEOUT, "Commands were lost while the gateway hung",
                       now_us);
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
        rules_after_stall(valve_set_at(set, i), stall_us, now_us);
    }
}

void valve_set_advance(struct valve_set *set, int64_t now_us)
{
    valve_set_note_time(set, now_us);
    all_stop_record_advance(set, now_us);
    take_requests(set, now_us);
    if (now_us >= set->alarm_us) {
        set->alarm_us = NEVER;
        for (size_t i = 0; i < set->count; i++) {
            rules_advance(valve_set_at(set, i), now_us);
        }
    }
    bool is_alive_due = now_us >= set->next_alive_us;
    if (is_alive_due) {
        int64_t periods = (now_us - set->next_alive_us) / ALIVE_PERIOD_US + 1;
        set->next_alive_us += periods * ALIVE_PERIOD_US;
        set->alive++;
    }
    if (is_alive_due || set->has_new_state) {
        rules_write_gateway_status(set, now_us);
    }
    image_confirm_requests(set->image);
}

int64_t valve_set_deadline(const struct valve_set *set)
{
    int64_t deadline_us = earlier(set->alarm_us, set->next_alive_us);
    return earlier(deadline_us, set->awake_at_us + LONGEST_SLEEP_US);
}
