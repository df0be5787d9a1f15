/* Passes the time, the frames and the links' events to the valves, drivers and procedures. */
#include "daemon/plant.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "device/fieldbus.h"
#include "valve/valve_set.h"

#include <math.h>
#include <stdlib.h>

#define REPORT_PERIOD_US (100 * US_PER_MS)
#define LOAD_WINDOW_US US_PER_S

struct bus {
    const struct bus_spec *spec;
    const struct fieldbus_protocol *protocol;
    struct fieldbus *fieldbus;
    struct runner *runner;
    struct bus_status status;
    uint64_t window_bits;
    bool is_closing;
};

struct plant {
    struct image *image;
    struct valve_set *valves;
    int64_t report_at_us;
    int64_t window_start_us;
    int64_t started_us; /* when the daemon started */
    int64_t closing_us; /* NEVER before the signal */
    size_t bus_count;
    struct bus buses[MAX_BUSES];
};

/*
 * ---- Shutdown ----
 * Rule 8 for valves that the daemon has not reached yet. One that an earlier daemon left running
 * can be sent its safe command only once it has been set up.
 */

/* The time for the link to open, for an address claim to succeed, and for a device to answer. */
#define SEARCH_US (500 * US_PER_MS)

/* It leaves the bus loop a second for the last cycles. */
#define SET_UP_US (2 * US_PER_S)

#define MAX_NAMES 4

/* Returns STATE_OFF for a valve that this bus need not stop, such as one that a procedure holds. */
static enum state state_of(const struct image *image, size_t bus, size_t valve, int64_t now_us)
{
    const struct valve_spec *spec = &image_plant(image)->valves[valve];
    if (spec->bus != bus || spec->control == SOURCE_NONE) {
        return STATE_OFF;
    }
    struct valve_status status;
    image_read_valve(image, valve, now_us, &status);
    return status.reserved ? STATE_OFF : status.state;
}

/* Returns true while closing that bus should wait for one of its valves. */
static bool shutdown_must_wait(const struct plant *plant, size_t bus, int64_t now_us)
{
    if (now_us - plant->closing_us >= SET_UP_US) {
        return false;
    }
    bool is_searching = now_us - plant->started_us < SEARCH_US;
    for (size_t i = 0; i < image_plant(plant->image)->valve_count; i++) {
        enum state state = state_of(plant->image, bus, i, now_us);
        if (state == STATE_STARTING || (state == STATE_OFFLINE && is_searching)) {
            return true;
        }
    }
    return false;
}

struct name_list {
    size_t count;
    char text[LOG_LINE_SIZE];
};

static void add_name(struct name_list *list, const char *name)
{
    if (list->count <= MAX_NAMES) {
        text_append(list->text, sizeof list->text, "%s%s", list->count > 0 ? ", " : "",
                    list->count < MAX_NAMES ? name : "...");
    }
    list->count++;
}

/* Logs the owned valves of that bus that have not shown their safe state, if any. */
static void shutdown_name_unconfirmed(const struct image *image, size_t bus, int64_t now_us)
{
    const struct plant_spec *plant = image_plant(image);
    struct name_list silent = {0};
    struct name_list heard = {0};
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *spec = &plant->valves[i];
        struct valve_status status;
        image_read_valve(image, i, now_us, &status);
        if (spec->bus == bus && spec->control != SOURCE_NONE && !status.is_safe) {
            add_name(status.is_fresh ? &heard : &silent, spec->name);
        }
    }
    if (silent.count > 0) {
        log_warning("bus %s: the safe command may not reach %zu valve%s, which only a watchdog "
                    "stops then: %s",
                    plant->buses[bus].name, silent.count, silent.count == 1 ? "" : "s",
                    silent.text);
    }
    if (heard.count > 0) {
        log_warning("bus %s: %zu valve%s not shown the safe state yet: %s", plant->buses[bus].name,
                    heard.count, heard.count == 1 ? " has" : "s have", heard.text);
    }
}

/* ---- Running the buses ---- */

struct plant *plant_create(struct image *image, unsigned all_stop, int64_t now_us)
{
    struct plant *plant = calloc(1, sizeof *plant);
    if (plant == NULL) {
        return NULL;
    }
    const struct plant_spec *spec = image_plant(image);
    plant->image = image;
    plant->valves = valve_set_create(image, all_stop, now_us);
    plant->report_at_us = now_us;
    plant->started_us = now_us;
    plant->closing_us = NEVER;
    plant->window_start_us = now_us;

    while (plant->valves != NULL && plant->bus_count < spec->bus_count) {
        struct bus *bus = &plant->buses[plant->bus_count];
        bus->spec = &spec->buses[plant->bus_count];
        bus->protocol = fieldbus_protocol_of(bus->spec);
        bus->fieldbus = bus->protocol->create(spec, plant->bus_count, plant->valves);
        if (bus->fieldbus == NULL) {
            break;
        }
        bus->runner = runner_create(image, plant->bus_count, bus->fieldbus, plant->valves);
        if (bus->runner == NULL) {
            bus->protocol->destroy(bus->fieldbus);
            break;
        }
        plant->bus_count++;
    }
    if (plant->valves == NULL || plant->bus_count < spec->bus_count) {
        plant_destroy(plant);
        return NULL;
    }
    return plant;
}

void plant_destroy(struct plant *plant)
{
    if (plant == NULL) {
        return;
    }
    for (size_t i = 0; i < plant->bus_count; i++) {
        runner_destroy(plant->buses[i].runner);
        plant->buses[i].protocol->destroy(plant->buses[i].fieldbus);
    }
    valve_set_destroy(plant->valves);
    free(plant);
}

static void measure_load(struct plant *plant, int64_t now_us)
{
    double seconds = (double)(now_us - plant->window_start_us) / US_PER_S;
    plant->window_start_us = now_us;
    for (size_t i = 0; i < plant->bus_count; i++) {
        struct bus *bus = &plant->buses[i];
        if (bus->protocol->take_bits != NULL) {
            bus->window_bits = bus->protocol->take_bits(bus->fieldbus);
        }
        double load = (double)bus->window_bits / (seconds * bus->spec->bitrate);
        bus->status.load_permille = (uint32_t)lround(fmin(load, 1) * 1000);
        bus->window_bits = 0;
    }
}

static void report_bus(struct plant *plant, size_t index)
{
    struct bus *bus = &plant->buses[index];
    struct bus_status status = bus->status;
    bus->protocol->count(bus->fieldbus, &status);
    image_write_bus(plant->image, index, &status);
}

/* It needs no deadline of its own: the valves' alive counter wakes the loop as often. */
static void report_if_due(struct plant *plant, int64_t now_us)
{
    if (now_us < plant->report_at_us) {
        return;
    }
    plant->report_at_us = later(plant->report_at_us + REPORT_PERIOD_US, now_us);
    if (now_us - plant->window_start_us >= LOAD_WINDOW_US) {
        measure_load(plant, now_us);
    }
    for (size_t i = 0; i < plant->bus_count; i++) {
        report_bus(plant, i);
    }
}

static void close_buses(struct plant *plant, int64_t now_us)
{
    for (size_t i = 0; i < plant->bus_count; i++) {
        struct bus *bus = &plant->buses[i];
        if (!bus->is_closing && !shutdown_must_wait(plant, i, now_us)) {
            bus->is_closing = true;
            runner_close(bus->runner);
            bus->protocol->close(bus->fieldbus, now_us);
        }
    }
}

void plant_advance(struct plant *plant, int64_t now_us)
{
    valve_set_advance(plant->valves, now_us);
    if (plant->closing_us != NEVER) {
        close_buses(plant, now_us);
    }
    for (size_t i = 0; i < plant->bus_count; i++) {
        struct bus *bus = &plant->buses[i];
        bus->protocol->advance(bus->fieldbus, now_us);
        runner_advance(bus->runner, now_us);
    }
    report_if_due(plant, now_us);
}

int64_t plant_deadline(const struct plant *plant)
{
    int64_t deadline_us = valve_set_deadline(plant->valves);
    for (size_t i = 0; i < plant->bus_count; i++) {
        const struct bus *bus = &plant->buses[i];
        deadline_us = earlier(deadline_us, bus->protocol->deadline(bus->fieldbus));
        if (runner_is_running(bus->runner)) {
            deadline_us = earlier(deadline_us, runner_deadline(bus->runner));
        }
    }
    return deadline_us;
}

static bool carries_frames(enum bus_state state)
{
    return state == BUS_OK || state == BUS_DEGRADED;
}

void plant_link_changed(struct plant *plant, size_t index, enum link_state state, int64_t now_us)
{
    static const enum bus_state bus_states[] = {
        [LINK_DOWN] = BUS_DOWN,
        [LINK_OK] = BUS_OK,
        [LINK_DEGRADED] = BUS_DEGRADED,
        [LINK_BUS_OFF] = BUS_OFF,
    };
    struct bus *bus = &plant->buses[index];
    valve_set_note_time(plant->valves, now_us);
    bool was_up = carries_frames(bus->status.state);
    bus->status.state = bus_states[state];
    bool is_up = carries_frames(bus->status.state);
    if (is_up && !was_up) {
        if (!runner_is_exclusive(bus->runner)) {
            bus->protocol->link_up(bus->fieldbus, now_us);
        }
        runner_link_changed(bus->runner, true, now_us);
    } else if (was_up && !is_up) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why, "Bus %s is %s; check its cable, termination and adapter",
                    bus->spec->name, bus_state_name(bus->status.state));
        /* The link logs the cause, and the history has it for each valve. */
        log_mute(true);
        if (!runner_is_exclusive(bus->runner)) {
            bus->protocol->link_down(bus->fieldbus, why, now_us);
        }
        runner_link_changed(bus->runner, false, now_us);
        log_mute(false);
    }
    report_bus(plant, index);
}

void plant_set_bitrate_ops(struct plant *plant, size_t index, struct bitrate_ops bitrate_ops)
{
    runner_set_bitrate_ops(plant->buses[index].runner, bitrate_ops);
}

void plant_link_counted(struct plant *plant, size_t index, struct link_counters counters)
{
    struct bus_status *status = &plant->buses[index].status;
    status->receive_drops = counters.receive_drops;
    status->transmit_drops = counters.transmit_drops;
    status->bus_errors = counters.bus_errors;
    status->outages = counters.outages;
}

void plant_receive(struct plant *plant, size_t index, const struct frame *frame, int64_t now_us)
{
    struct bus *bus = &plant->buses[index];
    valve_set_note_time(plant->valves, now_us);
    bus->status.frames_received++;
    bus->window_bits += frame_bits(frame);
    if (!runner_is_running(bus->runner) || !runner_receive(bus->runner, frame, now_us)) {
        bus->protocol->receive(bus->fieldbus, frame, now_us);
    }
}

bool plant_next_frame(struct plant *plant, size_t index, struct frame *frame, int64_t now_us)
{
    struct bus *bus = &plant->buses[index];
    valve_set_note_time(plant->valves, now_us);
    /* The drivers' frames go first. */
    bool has_frame = !runner_is_exclusive(bus->runner) &&
                     bus->protocol->next_frame(bus->fieldbus, frame, now_us);
    if (!has_frame &&
        !(runner_is_running(bus->runner) && runner_next_frame(bus->runner, frame, now_us))) {
        return false;
    }
    bus->status.frames_sent++;
    bus->window_bits += frame_bits(frame);
    return true;
}

void plant_receive_bytes(struct plant *plant, size_t index, const uint8_t *bytes, size_t size,
                         int64_t now_us)
{
    struct bus *bus = &plant->buses[index];
    valve_set_note_time(plant->valves, now_us);
    bus->protocol->receive_bytes(bus->fieldbus, bytes, size, now_us);
}

size_t plant_next_bytes(struct plant *plant, size_t index, uint8_t *out, int64_t now_us)
{
    struct bus *bus = &plant->buses[index];
    valve_set_note_time(plant->valves, now_us);
    size_t size = bus->protocol->next_bytes(bus->fieldbus, out, now_us);
    bus->status.frames_sent += size > 0 ? 1 : 0;
    return size;
}

int64_t plant_next_frame_us(const struct plant *plant, size_t index)
{
    const struct bus *bus = &plant->buses[index];
    return earlier(runner_is_exclusive(bus->runner) ? NEVER
                                                    : bus->protocol->next_frame_us(bus->fieldbus),
                   runner_is_running(bus->runner) ? runner_next_frame_us(bus->runner) : NEVER);
}

void plant_close(struct plant *plant, int64_t now_us)
{
    valve_set_close(plant->valves, now_us);
    plant->closing_us = now_us;
    close_buses(plant, now_us);
}

void plant_name_unconfirmed(const struct plant *plant, int64_t now_us)
{
    for (size_t i = 0; i < plant->bus_count; i++) {
        shutdown_name_unconfirmed(plant->image, i, now_us);
    }
}

bool plant_is_closed(const struct plant *plant)
{
    for (size_t i = 0; i < plant->bus_count; i++) {
        const struct bus *bus = &plant->buses[i];
        if (runner_is_running(bus->runner) || !bus->protocol->is_closed(bus->fieldbus)) {
            return false;
        }
    }
    return true;
}
