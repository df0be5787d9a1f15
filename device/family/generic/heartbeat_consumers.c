/*
 * A valve's heartbeat consumers. An entry is free, the plant's, or the gateway's; and an earlier
 * run of the gateway may have used another node id than this one does.
 */
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "device/family/generic/generic.h"

/* Where the gateway has to pick an id, it counts down from the highest. */
#define FIRST_HIGH_ID 96

enum entry_kind {
    ENTRY_OF_PLANT,
    ENTRY_FREE,
    ENTRY_OF_EARLIER_RUN,
    ENTRY_OF_THIS_RUN,
};

static uint8_t producer_of(uint32_t entry)
{
    return (uint8_t)(entry >> 16);
}

static uint16_t time_ms_of(uint32_t entry)
{
    return (uint16_t)entry;
}

static bool is_present(const struct setup *setup, uint8_t producer)
{
    return node_has_neighbour(setup->node, producer) || node_has_heard(setup->node, producer);
}

/*
 * An earlier run's entry has the gateway's time or its usual id, and no node sends that heartbeat
 * now.
 */
static enum entry_kind kind_of(const struct setup *setup, size_t place)
{
    const struct generic *generic = generic_of(setup);
    uint8_t producer = producer_of(generic->consumers[place]);
    uint16_t time_ms = time_ms_of(generic->consumers[place]);
    if ((generic->readable_consumers >> place & 1) == 0) {
        return ENTRY_OF_PLANT;
    }
    if (time_ms == 0 || producer == 0 || producer > MAX_NODE_ID) {
        return ENTRY_FREE;
    }
    if (producer == generic_spec_of(setup->spec)->heartbeat_id) {
        return ENTRY_OF_THIS_RUN;
    }
    bool looks_like_ours = time_ms == generic_life_ms(setup) ||
                           producer == generic_usual_heartbeat_id(setup->spec->address);
    return looks_like_ours && !is_present(setup, producer) ? ENTRY_OF_EARLIER_RUN : ENTRY_OF_PLANT;
}

/* ---- Reading ---- */

static void take_count(struct setup *setup, const struct reading *reading)
{
    generic_of(setup)->consumer_count = (uint32_t)earlier(reading->number, MAX_CONSUMERS);
}

static bool locate_each(const struct setup *setup, unsigned round, struct object *object)
{
    object->sub = (uint8_t)(round + 1);
    return round < generic_of(setup)->consumer_count;
}

static void take_entry(struct setup *setup, const struct reading *reading)
{
    struct generic *generic = generic_of(setup);
    generic->consumers[reading->object.sub - 1] = reading->number;
    generic->readable_consumers |= 1U << (reading->object.sub - 1);
}

const struct boot_step generic_steps_read_consumers[] = {
    {"heartbeat consumers", {0x1016, 0, 1}, OWNED_OPTIONAL, .take = take_count},
    {"heartbeat consumer", {0x1016, 0, 4}, OWNED_OPTIONAL, take_entry, .locate = locate_each},
    {.name = NULL},
};

/* ---- Choosing ---- */

void consumers_choose(struct setup *setup)
{
    struct generic *generic = generic_of(setup);
    enum entry_kind best = ENTRY_OF_PLANT;
    generic->consumer_sub = 0;
    for (size_t place = 0; place < generic->consumer_count; place++) {
        if (kind_of(setup, place) > best) {
            best = kind_of(setup, place);
            generic->consumer_sub = (uint8_t)(place + 1);
        }
    }
}

/*
 * The last run may have given this valve's heartbeat id to another device, which may still be
 * enabled. This valve may have the id from an even earlier run, so that proves nothing. The other
 * device's watchdog must run out before the id is used again, and an entry here may show how long
 * that takes. The same wait shows whether any node sends the heartbeat for an entry that looks like
 * an earlier run's.
 */
void consumers_pause(struct setup *setup)
{
    const struct generic *generic = generic_of(setup);
    int64_t wait_ms = generic_life_ms(setup);
    for (size_t place = 0; place < generic->consumer_count; place++) {
        uint32_t entry = generic->consumers[place];
        enum entry_kind kind = kind_of(setup, place);
        bool may_be_ours = kind != ENTRY_OF_PLANT || producer_of(entry) >= FIRST_HIGH_ID;
        if (kind != ENTRY_FREE && may_be_ours && !is_present(setup, producer_of(entry))) {
            wait_ms = later(wait_ms, time_ms_of(entry));
        }
    }
    /* A device's timer may be a little slow. */
    setup->pause_until_us = setup->run_began_us + ms_to_us(wait_ms + wait_ms / 4);
}

/* ---- Writing ---- */

/* No node sends this entry's heartbeat any more, so it would keep the valve in its fault state. */
static bool locate_left_over(const struct setup *setup, unsigned round, struct object *object)
{
    const struct generic *generic = generic_of(setup);
    for (size_t place = 0; place < generic->consumer_count; place++) {
        object->sub = (uint8_t)(place + 1);
        if (kind_of(setup, place) == ENTRY_OF_EARLIER_RUN && object->sub != generic->consumer_sub &&
            round-- == 0) {
            return generic->watchdog == WATCHDOG_CONSUMER;
        }
    }
    return false;
}

static bool locate_chosen(const struct setup *setup, unsigned round, struct object *object)
{
    object->sub = generic_of(setup)->consumer_sub;
    return round == 0 && generic_of(setup)->watchdog == WATCHDOG_CONSUMER;
}

static uint32_t own_entry(const struct setup *setup, uint32_t found)
{
    (void)found;
    return (uint32_t)generic_spec_of(setup->spec)->heartbeat_id << 16 | generic_life_ms(setup);
}

const struct boot_step generic_steps_write_consumers[] = {
    {"heartbeat consumer",
     {0x1016, 0, 4},
     STEP_MAY_REFUSE,
     FIXED_VALUE(0),
     .locate = locate_left_over},
    {"heartbeat consumer", {0x1016, 0, 4}, .wanted = own_entry, .locate = locate_chosen},
    {.name = NULL},
};
