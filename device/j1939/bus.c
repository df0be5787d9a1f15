/* A J1939 bus: the gateway's station, and a driver for each of its valves. */
#include "device/j1939/bus.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "device/catalog.h"
#include "device/j1939/aux_valve.h"
#include "device/j1939/flow.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#define DM1_PERIOD_MS 1000.0

struct j1939_bus {
    struct fieldbus base;
    const struct bus_spec *spec;
    struct station *station;
    bool has_lost_claim;
    bool is_closing;
    uint32_t frames_ignored;
    size_t valve_count;
    struct aux_valve valves[MAX_AUX_VALVES];
};

static double bits_of_frame(void)
{
    return frame_worst_bits(true, FRAME_MAX_LENGTH);
}

static double planned_load(const struct plant_spec *plant, size_t bus)
{
    const struct bus_spec *spec = &plant->buses[bus];
    double frames_per_ms = 0;
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        if (valve->bus == bus) {
            frames_per_ms += 1.0 / FLOW_PERIOD_MS + 1 / DM1_PERIOD_MS;
            frames_per_ms += valve->control != SOURCE_NONE ? 1.0 / spec->cycle_ms : 0;
        }
    }
    return frames_per_ms * 1000 * bits_of_frame() / spec->bitrate;
}

/* ---- Callbacks of the station ---- */

static void on_message(void *context, const struct message *message, int64_t now_us)
{
    struct j1939_bus *bus = context;
    for (size_t i = 0; i < bus->valve_count; i++) {
        if (!aux_valve_receive(&bus->valves[i], message, now_us)) {
            bus->frames_ignored++;
        }
    }
}

static void on_claim_stands(void *context, int64_t now_us)
{
    struct j1939_bus *bus = context;
    if (bus->has_lost_claim) {
        log_info("bus %s: address %u is free again, and claimed", bus->spec->name,
                 bus->spec->address);
    }
    bus->has_lost_claim = false;
    for (size_t i = 0; i < bus->valve_count && !bus->is_closing; i++) {
        bus->valves[i].commands.link_echoes = station_hears_itself(bus->station);
        aux_valve_connect(&bus->valves[i], now_us);
    }
}

static void disconnect_all(struct j1939_bus *bus, const char *why, int64_t now_us)
{
    for (size_t i = 0; i < bus->valve_count; i++) {
        aux_valve_disconnect(&bus->valves[i], why, now_us);
    }
}

static void on_claim_lost(void *context, uint64_t winner, int64_t now_us)
{
    struct j1939_bus *bus = context;
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why,
                "The gateway has lost address %u to the station with NAME 0x%016" PRIX64
                "; give the bus another address",
                bus->spec->address, winner);
    if (!bus->has_lost_claim) {
        log_error("bus %s: %s", bus->spec->name, why);
    }
    bus->has_lost_claim = true;
    log_mute(true);
    disconnect_all(bus, why, now_us);
    log_mute(false);
}

/* ---- The fieldbus ---- */

/* Each valve gets an equal share of the cycle, and of what the bus can carry beside it. */
static struct command_timing timing_for(const struct plant_spec *plant, size_t bus, size_t place,
                                        size_t count)
{
    const struct bus_spec *spec = &plant->buses[bus];
    int64_t cycle_us = ms_to_us(spec->cycle_ms);
    double spare_bits_per_s = (MAX_PLANNED_LOAD - planned_load(plant, bus)) * spec->bitrate;
    double gap_us = bits_of_frame() * (double)count * US_PER_S / fmax(spare_bits_per_s, 1);
    return (struct command_timing){
        .cycle_us = cycle_us,
        .phase_us = cycle_us * (int64_t)place / (int64_t)count,
        .change_gap_us = (int64_t)ceil(gap_us),
    };
}

static struct fieldbus *create(const struct plant_spec *plant, size_t index,
                               struct valve_set *valves)
{
    struct j1939_bus *bus = calloc(1, sizeof *bus);
    if (bus == NULL) {
        return NULL;
    }
    bus->base.protocol = &j1939_protocol;
    bus->spec = &plant->buses[index];
    struct station_settings settings = {bus->spec->address, bus->spec->j1939_name, plant->name};
    struct station_client client = {bus, on_message, on_claim_stands, on_claim_lost};
    bus->station = station_create(&settings, &client);
    if (bus->station == NULL) {
        free(bus);
        return NULL;
    }
    size_t count = plant_spec_count_valves(plant, index);
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index) {
            struct command_timing timing = timing_for(plant, index, bus->valve_count, count);
            aux_valve_init(&bus->valves[bus->valve_count++], valve_set_at(valves, i), bus->station,
                           bus->spec, &timing);
        }
    }
    return &bus->base;
}

static void destroy(struct fieldbus *base)
{
    station_destroy(((struct j1939_bus *)base)->station);
    free(base);
}

static void link_up(struct fieldbus *base, int64_t now_us)
{
    station_resume(((struct j1939_bus *)base)->station, now_us);
}

static void link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct j1939_bus *bus = (struct j1939_bus *)base;
    station_suspend(bus->station);
    disconnect_all(bus, why, now_us);
}

static void advance(struct fieldbus *base, int64_t now_us)
{
    struct j1939_bus *bus = (struct j1939_bus *)base;
    station_advance(bus->station, now_us);
    for (size_t i = 0; i < bus->valve_count; i++) {
        aux_valve_advance(&bus->valves[i], now_us);
    }
}

static void receive(struct fieldbus *base, const struct frame *frame, int64_t now_us)
{
    station_receive(((struct j1939_bus *)base)->station, frame, now_us);
}

/* The valve that has waited longest, so that a full link starves none. */
static int64_t next_command_us(const struct j1939_bus *bus, size_t *place)
{
    int64_t first_us = NEVER;
    for (size_t i = 0; i < bus->valve_count; i++) {
        int64_t due_us = stream_due_us(&bus->valves[i].commands);
        if (due_us < first_us) {
            first_us = due_us;
            *place = i;
        }
    }
    return first_us;
}

static bool next_frame(struct fieldbus *base, struct frame *frame, int64_t now_us)
{
    struct j1939_bus *bus = (struct j1939_bus *)base;
    size_t place = 0;
    if (now_us >= next_command_us(bus, &place)) {
        *frame = stream_take_frame(&bus->valves[place].commands, now_us);
        return true;
    }
    return !bus->is_closing && station_next_frame(bus->station, frame, now_us);
}

static int64_t deadline(const struct fieldbus *base)
{
    const struct j1939_bus *bus = (const struct j1939_bus *)base;
    int64_t deadline_us = station_deadline(bus->station);
    for (size_t i = 0; i < bus->valve_count; i++) {
        deadline_us = earlier(deadline_us, aux_valve_deadline(&bus->valves[i]));
    }
    return deadline_us;
}

static int64_t next_frame_us(const struct fieldbus *base)
{
    const struct j1939_bus *bus = (const struct j1939_bus *)base;
    size_t place;
    int64_t station_us = bus->is_closing ? NEVER : station_next_frame_us(bus->station);
    return earlier(next_command_us(bus, &place), station_us);
}

static void close_bus(struct fieldbus *base, int64_t now_us)
{
    struct j1939_bus *bus = (struct j1939_bus *)base;
    bus->is_closing = true;
    for (size_t i = 0; i < bus->valve_count; i++) {
        stream_send_twice(&bus->valves[i].commands, true, now_us);
    }
}

static bool is_closed(const struct fieldbus *base)
{
    return ((const struct j1939_bus *)base)->is_closing && next_frame_us(base) == NEVER;
}

static void count(const struct fieldbus *base, struct bus_status *status)
{
    const struct j1939_bus *bus = (const struct j1939_bus *)base;
    status->frames_ignored = bus->frames_ignored;
    status->cycles_skipped = 0;
    for (size_t i = 0; i < bus->valve_count; i++) {
        status->cycles_skipped += bus->valves[i].commands.cycles_skipped;
    }
    if (bus->has_lost_claim && status->state == BUS_OK) {
        status->state = BUS_DEGRADED;
    }
}

bool j1939_bus_send(struct fieldbus *base, const struct message *message, int64_t now_us)
{
    struct j1939_bus *bus = (struct j1939_bus *)base;
    struct message own = *message;
    own.source = bus->spec->address;
    if (!station_send(bus->station, &own, now_us)) {
        return false;
    }
    on_message(bus, &own, now_us);
    return true;
}

const struct fieldbus_protocol j1939_protocol = {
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
    .procedures = &j1939_procedures,
};
