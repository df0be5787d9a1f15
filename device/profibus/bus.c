/* A PROFIBUS DP line: its master, and a slave for each of its valves. */
#include "device/profibus/bus.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "device/catalog.h"
#include "profibus/timing.h"

#include <stdlib.h>

/* Each cycle has room for one exchange beside the process data: a diagnosis, or a parameter. */
#define SIDE_REQUEST_BYTES 6
#define SIDE_REPLY_BYTES 12

struct slave {
    const struct profibus_family *family;
    struct valve *valve;
    void *state;
};

struct profibus_bus {
    struct fieldbus base;
    const struct bus_spec *spec;
    struct dp_master *master;
    size_t slave_count;
    struct slave slaves[];
};

struct dp_master *profibus_bus_master(const struct fieldbus *bus)
{
    return ((const struct profibus_bus *)bus)->master;
}

static double planned_load(const struct plant_spec *plant, size_t bus)
{
    const struct bus_spec *spec = &plant->buses[bus];
    double bits = 0;
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        if (valve->bus == bus) {
            size_t size = catalog_family_of(valve->type)->profibus->data_size(valve);
            bits += timing_exchange_bits(spec->bitrate, size, size);
        }
    }
    if (bits > 0) {
        bits += timing_exchange_bits(spec->bitrate, SIDE_REQUEST_BYTES, SIDE_REPLY_BYTES);
    }
    return bits * US_PER_S / (double)ms_to_us(spec->cycle_ms) / spec->bitrate;
}

static void lose_all(struct profibus_bus *bus, const char *why, int64_t now_us)
{
    for (size_t i = 0; i < bus->slave_count; i++) {
        bus->slaves[i].family->lose(bus->slaves[i].state, CLASS_BUS_FAULT, why, now_us);
    }
}

static void report_bus_back(struct profibus_bus *bus, int64_t now_us)
{
    for (size_t i = 0; i < bus->slave_count; i++) {
        valve_bus_is_back(bus->slaves[i].valve, now_us);
    }
}

static void yielded(void *context, uint8_t other_master, int64_t now_us)
{
    struct profibus_bus *bus = context;
    char why[ERROR_TEXT_SIZE];
    text_format(
        why, sizeof why,
        "Another master, at address %u, is on bus %s; the gateway is silent until it has gone",
        other_master, bus->spec->name);
    log_error("bus %s: another master has address %u; the gateway must be the only one",
              bus->spec->name, other_master);
    lose_all(bus, why, now_us);
}

static void resumed(void *context, int64_t now_us)
{
    struct profibus_bus *bus = context;
    log_info("bus %s: the other master has gone", bus->spec->name);
    report_bus_back(bus, now_us);
}

static void destroy(struct fieldbus *base)
{
    struct profibus_bus *bus = (struct profibus_bus *)base;
    dp_master_destroy(bus->master);
    for (size_t i = 0; i < bus->slave_count; i++) {
        free(bus->slaves[i].state);
    }
    free(bus);
}

/* False when out of memory. */
static bool add_slave(struct profibus_bus *bus, struct valve *valve)
{
    const struct profibus_family *family = catalog_family_of(valve_spec_of(valve)->type)->profibus;
    void *state = calloc(1, family->state_size);
    if (state != NULL) {
        bus->slaves[bus->slave_count++] = (struct slave){family, valve, state};
        family->init(state, bus->master, valve, bus->spec);
    }
    return state != NULL;
}

static struct fieldbus *create(const struct plant_spec *plant, size_t index,
                               struct valve_set *valves)
{
    const struct bus_spec *spec = &plant->buses[index];
    size_t count = plant_spec_count_valves(plant, index);
    struct profibus_bus *bus = calloc(1, sizeof *bus + count * sizeof(struct slave));
    uint32_t watchdog_ms = dp_watchdog_ms(spec->guard_ms * spec->life_factor);
    struct dp_master_settings settings = {
        .address = spec->address,
        .bitrate = spec->bitrate,
        .cycle_us = ms_to_us(spec->cycle_ms),
        .slot_us = ms_to_us(spec->slot_ms),
        .watchdog_ms = watchdog_ms,
        .silence_limit_us =
            later(ms_to_us(watchdog_ms), valve_feedback_life_us(ms_to_us(spec->cycle_ms))),
        .station_count = count,
        .context = bus,
        .yielded = yielded,
        .resumed = resumed,
    };
    struct dp_master *master = bus != NULL ? dp_master_create(&settings) : NULL;
    if (master == NULL) {
        free(bus);
        return NULL;
    }
    bus->base.protocol = &profibus_protocol;
    bus->spec = spec;
    bus->master = master;
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index && !add_slave(bus, valve_set_at(valves, i))) {
            destroy(&bus->base);
            return NULL;
        }
    }
    return &bus->base;
}

static void link_up(struct fieldbus *base, int64_t now_us)
{
    dp_master_link_up(profibus_bus_master(base), now_us);
    report_bus_back((struct profibus_bus *)base, now_us);
}

static void link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    dp_master_link_down(profibus_bus_master(base), now_us);
    lose_all((struct profibus_bus *)base, why, now_us);
}

static void advance(struct fieldbus *base, int64_t now_us)
{
    struct profibus_bus *bus = (struct profibus_bus *)base;
    dp_master_advance(bus->master, now_us);
    for (size_t i = 0; i < bus->slave_count; i++) {
        bus->slaves[i].family->advance(bus->slaves[i].state, now_us);
    }
}

static void receive_bytes(struct fieldbus *bus, const uint8_t *bytes, size_t size, int64_t now_us)
{
    dp_master_receive(profibus_bus_master(bus), bytes, size, now_us);
}

static size_t next_bytes(struct fieldbus *bus, uint8_t *out, int64_t now_us)
{
    return dp_master_next(profibus_bus_master(bus), out, now_us);
}

static uint64_t take_bits(struct fieldbus *bus)
{
    return dp_master_take_bits(profibus_bus_master(bus));
}

static int64_t deadline(const struct fieldbus *bus)
{
    return dp_master_deadline(profibus_bus_master(bus));
}

static int64_t next_frame_us(const struct fieldbus *bus)
{
    return dp_master_next_us(profibus_bus_master(bus));
}

static void close_bus(struct fieldbus *bus, int64_t now_us)
{
    (void)now_us;
    dp_master_close(profibus_bus_master(bus));
}

static bool is_closed(const struct fieldbus *bus)
{
    return dp_master_is_closed(profibus_bus_master(bus));
}

static void count(const struct fieldbus *bus, struct bus_status *status)
{
    const struct dp_master *master = profibus_bus_master(bus);
    struct dp_master_counters counters = dp_master_counters(master);
    status->frames_received = counters.received;
    status->frames_ignored = counters.ignored;
    status->receive_drops = counters.unanswered;
    status->bus_errors = counters.damaged;
    status->cycles_skipped = counters.cycles_skipped;
    if (dp_master_is_yielding(master) && status->state == BUS_OK) {
        status->state = BUS_DEGRADED;
    }
}

const struct fieldbus_protocol profibus_protocol = {
    .planned_load = planned_load,
    .create = create,
    .destroy = destroy,
    .link_up = link_up,
    .link_down = link_down,
    .advance = advance,
    .receive_bytes = receive_bytes,
    .next_bytes = next_bytes,
    .take_bits = take_bits,
    .deadline = deadline,
    .next_frame_us = next_frame_us,
    .close = close_bus,
    .is_closed = is_closed,
    .count = count,
    .procedures = &profibus_procedures,
};
