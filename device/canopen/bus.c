/* A CANopen bus: its master, and a device for each of its valves. */
#include "base/clock.h"
#include "device/canopen/device.h"
#include "device/catalog.h"

#include <math.h>
#include <stdlib.h>

/* Further checks of settings use spare bus time, so they never make a configuration too full. */
#define PLANNED_CHECKS 2

/*
 * A SYNC sent right after the commands would jitter with the time that it takes to queue them. So
 * it is delayed by more than that time, but by less than the commands need on the fastest bus.
 */
#define SYNC_DELAY_FOR_EACH_COMMAND_US 50
#define LEAST_SYNC_DELAY_US 200

struct canopen_bus {
    struct fieldbus base;
    struct master *master;
    size_t device_count;
    struct device devices[];
};

static struct master *master_of(const struct fieldbus *bus)
{
    return ((const struct canopen_bus *)bus)->master;
}

static double bits_per_s(unsigned bits, int64_t period_us)
{
    return bits * (double)US_PER_S / (double)period_us;
}

static double reads_bits_per_s(size_t reads, int64_t period_us)
{
    return bits_per_s((unsigned)reads * 2 * frame_worst_bits(false, FRAME_MAX_LENGTH), period_us);
}

static double sensor_bits_per_s(struct traffic sensor, size_t polls, const struct bus_spec *bus)
{
    int64_t period_us = ms_to_us(sensor.interval_ms != 0 ? sensor.interval_ms : bus->guard_ms);
    double watching = bits_per_s(2 * frame_worst_bits(false, 1), ms_to_us(bus->guard_ms));
    if (sensor.pdo_count == 0) {
        return watching + reads_bits_per_s(polls, period_us);
    }
    return watching +
           bits_per_s(sensor.pdo_count * frame_worst_bits(false, FRAME_MAX_LENGTH), period_us);
}

/* The load of a valve's SDO reads, and of its frames to its slaves (of unpublished length). */
static double extra_bits_per_s(const struct valve_spec *valve, const struct bus_spec *bus)
{
    size_t polls = valve->lacks_feedback ? 1 : 0;
    if (valve->control == SOURCE_NONE) {
        polls = 1 + valve->type->value_count;
    }
    double total = reads_bits_per_s(polls, ms_to_us(bus->guard_ms));
    if (valve->type->is_sensor) {
        total = sensor_bits_per_s(catalog_traffic(valve), polls, bus);
    }
    if (valve->type->live != NULL) {
        size_t checks =
            valve->control != SOURCE_NONE ? catalog_canopen_family(valve->type)->check_count : 0;
        checks = checks < PLANNED_CHECKS ? checks : PLANNED_CHECKS;
        total += reads_bits_per_s(1 + MAX_INPUTS + checks, LIVE_PERIOD_US);
    }
    if (valve_spec_is_master(valve)) {
        total += bits_per_s(frame_worst_bits(false, FRAME_MAX_LENGTH), valve->coupling.interval_us);
    }
    return total;
}

static bool is_first_with_its_sync(const struct plant_spec *plant, const struct valve_spec *valve)
{
    for (const struct valve_spec *other = plant->valves; other < valve; other++) {
        if (other->bus == valve->bus &&
            catalog_traffic(other).sync_id == catalog_traffic(valve).sync_id) {
            return false;
        }
    }
    return catalog_traffic(valve).sync_id != 0;
}

/* In a stop, every valve gets its command and its SYNC in the same cycle. */
struct load {
    double usual_bits_per_s;
    double stop_bits_per_s;
};

static void add_exchange(const struct plant_spec *plant, const struct valve_spec *valve,
                         struct load *load)
{
    const struct bus_spec *bus = &plant->buses[valve->bus];
    struct traffic traffic = catalog_traffic(valve);
    const struct canopen_family *family = catalog_canopen_family(valve->type);
    int64_t cycle_us = ms_to_us(bus->cycle_ms);
    int64_t commands = 1;
    if (family->max_command_gap_us > 0) {
        commands += (cycle_us - 1) / family->max_command_gap_us;
    }
    unsigned pdo_bits = frame_worst_bits(false, family->pdo_length);
    if (valve->type->is_described) {
        pdo_bits = traffic.pdo_count * frame_worst_bits(false, traffic.pdo_length);
    }
    double pdos = bits_per_s((unsigned)commands * pdo_bits, cycle_us);
    unsigned sync_bits = is_first_with_its_sync(plant, valve) ? frame_worst_bits(false, 0) : 0;
    double to_valve = pdos + bits_per_s(sync_bits, cycle_us);
    double from_valve = valve->lacks_feedback ? 0 : pdos / (double)later(traffic.feedback_every, 1);
    unsigned request_bits = family->watch == WATCH_GUARDING ? frame_worst_bits(false, 0) : 0;
    load->stop_bits_per_s += to_valve;
    load->usual_bits_per_s +=
        (to_valve + from_valve) / (double)later(traffic.sync_every, 1) +
        bits_per_s(request_bits + frame_worst_bits(false, 1), ms_to_us(bus->guard_ms));
}

static int64_t count_owned(const struct plant_spec *plant, size_t bus)
{
    int64_t count = 0;
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == bus && plant->valves[i].control != SOURCE_NONE) {
            count++;
        }
    }
    return count;
}

/* A bus with only polled devices has no cycle: they may be running, and are left as they are. */
static bool has_cycle(const struct plant_spec *plant, size_t bus)
{
    return count_owned(plant, bus) > 0;
}

static double planned_load(const struct plant_spec *plant, size_t bus)
{
    const struct bus_spec *spec = &plant->buses[bus];
    double total = 0;
    if (has_cycle(plant, bus)) {
        total = bits_per_s(frame_worst_bits(false, 0), ms_to_us(spec->cycle_ms));
    }
    struct load load = {0};
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        total += valve->bus == bus ? extra_bits_per_s(valve, spec) : 0;
        if (valve->bus == bus && valve->control != SOURCE_NONE) {
            add_exchange(plant, valve, &load);
        }
    }
    return (total + fmax(load.usual_bits_per_s, load.stop_bits_per_s)) / spec->bitrate;
}

/* At most a quarter of the spare time, so that a late SYNC rarely costs a cycle. */
static int64_t sync_delay_us(const struct plant_spec *plant, size_t bus,
                             const struct master_settings *settings)
{
    int64_t commands_us = count_owned(plant, bus) * SYNC_DELAY_FOR_EACH_COMMAND_US;
    int64_t spare_us = settings->cycle_us - settings->min_sync_gap_us;
    return later(earlier(commands_us, spare_us / 4), LEAST_SYNC_DELAY_US);
}

static struct master_settings settings_for(const struct plant_spec *plant, size_t bus)
{
    const struct bus_spec *spec = &plant->buses[bus];
    struct master_settings settings = {
        .bitrate = spec->bitrate,
        .cycle_us = has_cycle(plant, bus) ? ms_to_us(spec->cycle_ms) : 0,
        .guard_us = ms_to_us(spec->guard_ms),
        .life_factor = spec->life_factor,
        .spare_load = MAX_PLANNED_LOAD - planned_load(plant, bus),
    };
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == bus) {
            int64_t gap_us = catalog_canopen_family(plant->valves[i].type)->min_sync_gap_us;
            settings.min_sync_gap_us = later(settings.min_sync_gap_us, gap_us);
        }
    }
    settings.sync_delay_us = sync_delay_us(plant, bus, &settings);
    return settings;
}

static void destroy(struct fieldbus *base)
{
    struct canopen_bus *bus = (struct canopen_bus *)base;
    for (size_t i = 0; i < bus->device_count; i++) {
        device_release(&bus->devices[i]);
    }
    master_destroy(bus->master);
    free(bus);
}

/* A group is guarded all at once, so that it also falls back all at once if the gateway dies. */
static void set_sharing(const struct device *device)
{
    const struct valve_spec *spec = device->setup.spec;
    struct node_sharing sharing = {
        .sync_id = catalog_traffic(spec).sync_id,
        .sync_every = catalog_traffic(spec).sync_every,
        .relay_id = spec->coupling.id,
        .guarded_with_id = valve_spec_is_slave(spec) ? spec->coupling.master->address : 0,
    };
    node_share(device->node, &sharing);
}

static struct fieldbus *create(const struct plant_spec *plant, size_t index,
                               struct valve_set *valves)
{
    size_t count = plant_spec_count_valves(plant, index);
    struct canopen_bus *bus = calloc(1, sizeof *bus + count * sizeof(struct device));
    if (bus == NULL) {
        return NULL;
    }
    bus->base.protocol = &canopen_protocol;
    struct master_settings settings = settings_for(plant, index);
    bus->master = master_create(&settings);

    bool ok = bus->master != NULL;
    for (size_t i = 0; ok && i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index) {
            ok = device_init(&bus->devices[bus->device_count++], bus->master,
                             valve_set_at(valves, i), &plant->buses[index]);
        }
    }
    if (!ok) {
        destroy(&bus->base);
        return NULL;
    }
    for (size_t i = 0; i < bus->device_count; i++) {
        set_sharing(&bus->devices[i]);
    }
    return &bus->base;
}

static void link_up(struct fieldbus *base, int64_t now_us)
{
    struct canopen_bus *bus = (struct canopen_bus *)base;
    master_resume(bus->master, now_us);
    for (size_t i = 0; i < bus->device_count; i++) {
        device_link_up(&bus->devices[i], now_us);
    }
}

static void link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct canopen_bus *bus = (struct canopen_bus *)base;
    master_suspend(bus->master);
    for (size_t i = 0; i < bus->device_count; i++) {
        device_link_down(&bus->devices[i], why, now_us);
    }
}

static void advance(struct fieldbus *bus, int64_t now_us)
{
    master_advance(master_of(bus), now_us);
}

static void receive(struct fieldbus *bus, const struct frame *frame, int64_t now_us)
{
    master_receive(master_of(bus), frame, now_us);
}

static bool next_frame(struct fieldbus *bus, struct frame *frame, int64_t now_us)
{
    return master_next_frame(master_of(bus), frame, now_us);
}

static int64_t deadline(const struct fieldbus *bus)
{
    return master_deadline(master_of(bus));
}

static int64_t next_frame_us(const struct fieldbus *bus)
{
    return master_next_frame_us(master_of(bus));
}

static void close_bus(struct fieldbus *bus, int64_t now_us)
{
    master_close(master_of(bus), now_us);
}

static bool is_closed(const struct fieldbus *bus)
{
    return master_is_closed(master_of(bus));
}

static void count(const struct fieldbus *bus, struct bus_status *status)
{
    struct master_counters counters = master_counters(master_of(bus));
    status->frames_ignored = counters.frames_ignored;
    status->cycles_skipped = counters.cycles_skipped;
}

static bool pause_driver(struct fieldbus *base, uint8_t address, enum driver_pause pause,
                         int64_t now_us)
{
    struct canopen_bus *bus = (struct canopen_bus *)base;
    for (size_t i = 0; i < bus->device_count; i++) {
        if (bus->devices[i].setup.spec->address == address) {
            return device_pause(&bus->devices[i], pause, now_us);
        }
    }
    return true;
}

const struct fieldbus_protocol canopen_protocol = {
    .planned_load = planned_load,
    .create = create,
    .destroy = destroy,
    .link_up = link_up,
    .link_down = link_down,
    .advance = advance,
    .receive = receive,
    .next_frame = next_frame,
    .deadline = deadline,
    .next_frame_us = next_frame_us,
    .close = close_bus,
    .is_closed = is_closed,
    .count = count,
    .procedures = &canopen_procedures,
    .pause_driver = pause_driver,
};
