/* Sets up the PDOs that a driver has chosen. */
#include "base/array.h"
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "device/family/generic/generic.h"

#define INHIBIT_STEP_US 100

static struct pdo *feedback_of(const struct setup *setup, const struct reading *reading)
{
    return &generic_of(setup)->feedbacks.all[reading->object.index % GENERIC_PDOS];
}

static bool counts_syncs(const struct pdo *pdo)
{
    return pdo->type >= 1 && pdo->type <= LAST_SYNC_TYPE;
}

static bool is_event_driven(const struct pdo *pdo)
{
    return pdo->type >= FIRST_EVENT_TYPE;
}

static bool is_timed(const struct pdo *pdo)
{
    return is_event_driven(pdo) && pdo->has_timer;
}

static bool locate_among(const struct setup *setup, unsigned round, struct object *object,
                         pdo_filter *is_meant)
{
    const struct pdo_set *set = &generic_of(setup)->feedbacks;
    for (size_t i = 0; i < set->used_count; i++) {
        if (is_meant(set->used[i]) && round-- == 0) {
            object->index = set->used[i]->index;
            return true;
        }
    }
    return false;
}

static bool locate_event_driven(const struct setup *setup, unsigned round, struct object *object)
{
    return locate_among(setup, round, object, is_event_driven);
}

static bool locate_timed(const struct setup *setup, unsigned round, struct object *object)
{
    return locate_among(setup, round, object, is_timed);
}

static void take_inhibit(struct setup *setup, const struct reading *reading)
{
    feedback_of(setup, reading)->inhibit_us = reading->number * INHIBIT_STEP_US;
}

static void take_timer(struct setup *setup, const struct reading *reading)
{
    feedback_of(setup, reading)->has_timer = true;
    feedback_of(setup, reading)->timer_ms = reading->number;
}

/* A value that comes only when it changes cannot be told from one that is old. */
static uint32_t timer_ms(const struct setup *setup, uint32_t found)
{
    const struct bus_spec *bus = setup->bus;
    if (generic_spec_of(setup->spec)->traffic.interval_ms != 0) {
        return generic_spec_of(setup->spec)->traffic.interval_ms;
    }
    if (found == 0 && !setup->spec->type->is_sensor) {
        return bus->cycle_ms;
    }
    return found == 0 || found > later(bus->guard_ms, bus->cycle_ms) ? bus->guard_ms : found;
}

/* 0 if it does not come regularly. */
static int64_t period_us(const struct setup *setup, const struct pdo *pdo)
{
    if (counts_syncs(pdo)) {
        return node_has_sync(setup->node) ? ms_to_us(setup->bus->cycle_ms) * pdo->type : 0;
    }
    return is_timed(pdo) && pdo->timer_ms > 0 ? later(ms_to_us(pdo->timer_ms), pdo->inhibit_us) : 0;
}

static bool is_irregular(const struct pdo *pdo)
{
    return !counts_syncs(pdo) && !(is_timed(pdo) && pdo->timer_ms > 0);
}

static void mark_irregular(struct setup *setup)
{
    const struct pdo_set *set = &generic_of(setup)->feedbacks;
    for (size_t i = 0; i < set->used_count; i++) {
        set->used[i]->needs_sync = is_irregular(set->used[i]);
    }
}

static bool needs_sync(const struct pdo *pdo)
{
    return pdo->needs_sync;
}

/* A sensor is polled instead, since its bus may have no SYNC. */
static bool locate_irregular(const struct setup *setup, unsigned round, struct object *object)
{
    return !setup->spec->type->is_sensor && locate_among(setup, round, object, needs_sync);
}

static void take_type(struct setup *setup, const struct reading *reading)
{
    feedback_of(setup, reading)->type = reading->number;
}

/* Another master has set the rate. `known_us` is 0 unless an event timer was overheard. */
static int64_t overheard_period_us(const struct setup *setup, const struct pdo *pdo,
                                   int64_t known_us)
{
    if (generic_spec_of(setup->spec)->traffic.interval_ms != 0) {
        return ms_to_us(generic_spec_of(setup->spec)->traffic.interval_ms);
    }
    if (counts_syncs(pdo)) {
        return ms_to_us(setup->bus->cycle_ms) * pdo->type;
    }
    return known_us != 0 ? known_us : ms_to_us(later(setup->bus->guard_ms, setup->bus->cycle_ms));
}

/* A valve that cannot be made to send regularly is taken to answer each command. */
static void find_period(struct setup *setup)
{
    struct pdo_set *set = &generic_of(setup)->feedbacks;
    for (size_t i = 0; i < set->used_count; i++) {
        int64_t own_us = period_us(setup, set->used[i]);
        if (setup->is_overheard) {
            own_us = overheard_period_us(setup, set->used[i], own_us);
        } else if (own_us == 0 && setup->spec->type->is_sensor) {
            set->used_count = 0;
        }
        own_us = own_us == 0 ? ms_to_us(setup->bus->cycle_ms) : own_us;
        setup->feedback_period_us = later(setup->feedback_period_us, own_us);
    }
    setup->is_polled = set->used_count == 0;
}

static uint32_t id_at(struct setup *setup, const struct pdo_set *set, size_t place, const char *use)
{
    if (place >= set->used_count || !setup_check_id(setup, use, set->used[place]->cob_id)) {
        return 0;
    }
    return set->used[place]->cob_id & COB_ID_MASK;
}

void generic_take_command_ids(struct setup *setup)
{
    const struct pdo_set *commands = &generic_of(setup)->commands;
    setup->ids.command = id_at(setup, commands, 0, "command PDO");
    setup->ids.second_command = id_at(setup, commands, 1, "second command PDO");
}

static void take_ids(struct setup *setup)
{
    const struct generic *generic = generic_of(setup);
    struct node_ids *ids = &setup->ids;
    generic_take_command_ids(setup);
    ids->feedback = id_at(setup, &generic->feedbacks, 0, "feedback PDO");
    ids->second_feedback = id_at(setup, &generic->feedbacks, 1, "second feedback PDO");
    setup->event_driven = true;
    for (size_t i = 0; i < generic->commands.used_count; i++) {
        setup->event_driven &= is_event_driven(generic->commands.used[i]);
    }
}

static void check_own_ids(struct setup *setup)
{
    const struct node_ids *ids = &setup->ids;
    const uint32_t used[] = {ids->command, ids->second_command, ids->feedback, ids->second_feedback,
                             ids->emergency};
    for (size_t i = 0; i < ARRAY_LENGTH(used); i++) {
        for (size_t k = 0; k < i; k++) {
            if (used[i] != 0 && used[i] == used[k]) {
                setup_reject(setup, CLASS_NOT_ENABLED,
                             "It has identifier 0x%03X twice; check its PDOs' COB-IDs", used[i]);
            }
        }
    }
}

#define IF_IT_CAN (STEP_OPTIONAL | STEP_MAY_REFUSE)

const struct boot_step generic_steps_exchange[] = {
    {"inhibit time", {0, 3, 2}, STEP_OPTIONAL, take_inhibit, .locate = locate_event_driven},
    {"event timer", {0, 5, 2}, STEP_OPTIONAL, take_timer, .locate = locate_event_driven},
    {"event timer", {0, 5, 2}, IF_IT_CAN, take_timer, timer_ms, .locate = locate_timed},
    {"irregular PDOs", .conclude = mark_irregular},
    {"transmission type",
     {0, 2, 1},
     IF_IT_CAN,
     take_type,
     FIXED_VALUE(1),
     .locate = locate_irregular},
    {"feedback period", .conclude = find_period},
    {"identifiers", .conclude = take_ids},
    {"SYNC identifier", {0x1005, 0, 4}, STEP_OPTIONAL, .take = take_sync_id},
    {"emergency identifier", {0x1014, 0, 4}, STEP_OPTIONAL, .take = take_emergency_id},
    {"identifiers", .conclude = check_own_ids},
    {.name = NULL},
};
