/*
 * The buses with `role: listen`, which never send. When a replayed log ends, the link goes down,
 * but that is no fault: the valves keep the errors that the log has left.
 */
#include "base/clock.h"
#include "can/j1939/receiver.h"
#include "device/commissioning/run.h"
#include "device/drivers.h"
#include "device/j1939/aux_valve.h"
#include "device/j1939/flow.h"
#include "device/listen/listen_driver.h"

#include <stdlib.h>

struct listener {
    struct fieldbus base;
    const struct bus_spec *spec;
    bool is_up;
    uint32_t frames_ignored;
    size_t count;

    /* On J1939. */
    struct station *station;
    struct receiver *receiver;
    struct outbox unsent; /* the receiver's flow control; only the other master may send that */
    struct aux_valve *valves;

    struct listen_driver drivers[]; /* on CANopen */
};

static const struct procedure_set no_procedures = {.unsupported_text = ONLY_LISTENS_TEXT};

static double no_load(const struct plant_spec *plant, size_t bus)
{
    (void)plant;
    (void)bus;
    return 0;
}

static bool no_frame(struct fieldbus *bus, struct frame *frame, int64_t now_us)
{
    (void)bus;
    (void)frame;
    (void)now_us;
    return false;
}

static int64_t no_frame_us(const struct fieldbus *bus)
{
    (void)bus;
    return NEVER;
}

static void close_bus(struct fieldbus *bus, int64_t now_us)
{
    (void)bus;
    (void)now_us;
}

static bool is_closed(const struct fieldbus *bus)
{
    (void)bus;
    return true;
}

static void count(const struct fieldbus *base, struct bus_status *status)
{
    status->frames_ignored = ((const struct listener *)base)->frames_ignored;
}

#define LISTENER_PROTOCOL(name)                                                                    \
    .planned_load = no_load, .create = name##_create, .destroy = name##_destroy,                   \
    .link_up = name##_link_up, .link_down = name##_link_down, .advance = name##_advance,           \
    .receive = name##_receive, .next_frame = no_frame, .deadline = name##_deadline,                \
    .next_frame_us = no_frame_us, .close = close_bus, .is_closed = is_closed, .count = count,      \
    .procedures = &no_procedures

/* ---- CANopen: each valve has a driver that only listens ---- */

static void canopen_destroy(struct fieldbus *base)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->count; i++) {
        listen_driver_release(&bus->drivers[i]);
    }
    free(bus);
}

static struct fieldbus *canopen_create(const struct plant_spec *plant, size_t index,
                                       struct valve_set *valves)
{
    size_t count = plant_spec_count_valves(plant, index);
    struct listener *bus = calloc(1, sizeof *bus + count * sizeof bus->drivers[0]);
    if (bus == NULL) {
        return NULL;
    }
    bus->base.protocol = &canopen_listener;
    bus->spec = &plant->buses[index];
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index &&
            !listen_driver_init(&bus->drivers[bus->count++], valve_set_at(valves, i), bus->spec)) {
            canopen_destroy(&bus->base);
            return NULL;
        }
    }
    return &bus->base;
}

static void canopen_link_up(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = true;
    for (size_t i = 0; i < bus->count; i++) {
        valve_bus_is_back(bus->drivers[i].valve, now_us);
    }
}

static void canopen_link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = false;
    for (size_t i = 0; i < bus->count && !bus->spec->is_replayed; i++) {
        listen_driver_lose(&bus->drivers[i], CLASS_BUS_FAULT, why, now_us);
    }
}

static void canopen_advance(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        listen_driver_advance(&bus->drivers[i], now_us);
    }
}

static void canopen_receive(struct fieldbus *base, const struct frame *frame, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        bus->frames_ignored += listen_driver_receive(&bus->drivers[i], frame, now_us) ? 0 : 1;
    }
}

static int64_t canopen_deadline(const struct fieldbus *base)
{
    const struct listener *bus = (const struct listener *)base;
    int64_t deadline_us = NEVER;
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        deadline_us = earlier(deadline_us, listen_driver_deadline(&bus->drivers[i]));
    }
    return deadline_us;
}

const struct fieldbus_protocol canopen_listener = {
    LISTENER_PROTOCOL(canopen),
};

/*
 * ---- J1939 ----
 * Valves send without being asked, so their usual driver serves. Its station never claims an
 * address, and therefore drops every request.
 */

static void j1939_destroy(struct fieldbus *base)
{
    struct listener *bus = (struct listener *)base;
    if (bus->station != NULL) {
        station_destroy(bus->station);
    }
    receiver_destroy(bus->receiver);
    free(bus->valves);
    free(bus);
}

static struct fieldbus *j1939_create(const struct plant_spec *plant, size_t index,
                                     struct valve_set *valves)
{
    struct listener *bus = calloc(1, sizeof *bus);
    if (bus == NULL) {
        return NULL;
    }
    bus->base.protocol = &j1939_listener;
    bus->spec = &plant->buses[index];
    struct station_settings settings = {J1939_NULL_ADDRESS, 0, plant->name};
    bus->station = station_create(&settings, &(struct station_client){0});
    bus->receiver = receiver_create(&bus->unsent);
    bus->valves = calloc(MAX_AUX_VALVES, sizeof bus->valves[0]);
    if (bus->station == NULL || bus->receiver == NULL || bus->valves == NULL) {
        j1939_destroy(&bus->base);
        return NULL;
    }
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index) {
            aux_valve_init(&bus->valves[bus->count++], valve_set_at(valves, i), bus->station,
                           bus->spec, &(struct command_timing){0});
        }
    }
    return &bus->base;
}

static void j1939_link_up(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = true;
    for (size_t i = 0; i < bus->count; i++) {
        valve_bus_is_back(bus->valves[i].valve, now_us);
    }
}

static void j1939_link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = false;
    receiver_forget(bus->receiver);
    for (size_t i = 0; i < bus->count && !bus->spec->is_replayed; i++) {
        aux_valve_disconnect(&bus->valves[i], why, now_us);
    }
}

static void j1939_advance(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    receiver_advance(bus->receiver, now_us);
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        aux_valve_advance(&bus->valves[i], now_us);
    }
}

static bool on_command(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    struct command command;
    if (!flow_decode_command(message, &command)) {
        return false;
    }
    aux->commands.is_active = !mode_is_stop(command.mode);
    valve_sent(aux->valve, &command, now_us);
    return true;
}

static void on_message(struct listener *bus, const struct message *message, int64_t now_us)
{
    for (size_t i = 0; i < bus->count; i++) {
        struct aux_valve *aux = &bus->valves[i];
        bool is_valid = message->pgn == aux->commands.pgn ? on_command(aux, message, now_us)
                                                          : aux_valve_receive(aux, message, now_us);
        bus->frames_ignored += is_valid ? 0 : 1;
    }
}

static void j1939_receive(struct fieldbus *base, const struct frame *frame, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    struct message message;
    struct message whole;
    if (!bus->is_up || !message_from_frame(frame, &message)) {
        return;
    }
    if (message.pgn != PGN_TRANSPORT_CONTROL && message.pgn != PGN_TRANSPORT_DATA) {
        on_message(bus, &message, now_us);
    } else if (receiver_take(bus->receiver, &message, &whole, now_us)) {
        on_message(bus, &whole, now_us);
    }
}

static int64_t j1939_deadline(const struct fieldbus *base)
{
    const struct listener *bus = (const struct listener *)base;
    int64_t deadline_us = receiver_deadline(bus->receiver);
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        deadline_us = earlier(deadline_us, aux_valve_deadline(&bus->valves[i]));
    }
    return deadline_us;
}

const struct fieldbus_protocol j1939_listener = {
    LISTENER_PROTOCOL(j1939),
};
