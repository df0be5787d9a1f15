/* `role: listen` on CANopen: a watcher for each valve. */
#include "base/clock.h"
#include "device/drivers.h"
#include "device/listen/silence.h"
#include "device/listen/watcher.h"

#include <stdlib.h>

struct listener {
    struct fieldbus base;
    const struct bus_spec *spec;
    bool is_up;
    uint32_t frames_ignored;
    size_t count;
    struct watcher watchers[];
};

static void destroy(struct fieldbus *base)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->count; i++) {
        watcher_release(&bus->watchers[i]);
    }
    free(bus);
}

static struct fieldbus *create(const struct plant_spec *plant, size_t index,
                               struct valve_set *valves)
{
    size_t count = plant_spec_count_valves(plant, index);
    struct listener *bus = calloc(1, sizeof *bus + count * sizeof bus->watchers[0]);
    if (bus == NULL) {
        return NULL;
    }
    bus->base.protocol = &canopen_listener;
    bus->spec = &plant->buses[index];
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index &&
            !watcher_init(&bus->watchers[bus->count++], valve_set_at(valves, i), bus->spec)) {
            destroy(&bus->base);
            return NULL;
        }
    }
    return &bus->base;
}

static void link_up(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = true;
    for (size_t i = 0; i < bus->count; i++) {
        valve_bus_is_back(bus->watchers[i].valve, now_us);
    }
}

/* The end of a log is no fault: the errors stay as it has left them. */
static void link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = false;
    for (size_t i = 0; i < bus->count && !bus->spec->is_replayed; i++) {
        watcher_lose(&bus->watchers[i], CLASS_BUS_FAULT, why, now_us);
    }
}

static void advance(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        watcher_advance(&bus->watchers[i], now_us);
    }
}

static void receive(struct fieldbus *base, const struct frame *frame, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        bus->frames_ignored += watcher_receive(&bus->watchers[i], frame, now_us) ? 0 : 1;
    }
}

static int64_t deadline(const struct fieldbus *base)
{
    const struct listener *bus = (const struct listener *)base;
    int64_t deadline_us = NEVER;
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        deadline_us = earlier(deadline_us, watcher_deadline(&bus->watchers[i]));
    }
    return deadline_us;
}

static void count(const struct fieldbus *base, struct bus_status *status)
{
    status->frames_ignored = ((const struct listener *)base)->frames_ignored;
}

const struct fieldbus_protocol canopen_listener = {
    SILENT_PROTOCOL,    .create = create,       .destroy = destroy,
    .link_up = link_up, .link_down = link_down, .advance = advance,
    .receive = receive, .deadline = deadline,   .count = count,
};
