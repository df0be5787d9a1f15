/*
 * The buses with `role: listen`, which never send. When a replayed log ends, the link goes down,
 * but that is no fault: the valves keep the errors that the log has left.
 */
#include "base/clock.h"
#include "can/j1939/transport.h"
#include "device/commissioning/run.h"
#include "device/j1939/aux_valve.h"
#include "device/j1939/flow.h"
#include "device/listen/listen_driver.h"

#include <stdlib.h>

struct listener {
    struct fieldbus base;
    const struct bus_spec *spec;
    bool is_up;
    uint32_t frames_ignored;

    /*
     * Valves on J1939 send without being asked, so their usual driver serves. Its station never
     * claims an address, and therefore drops every request. All is NULL or 0 on CANopen.
     */
    struct station *station;
    struct receiver *receiver;
    struct outbox unsent; /* the receiver's flow control; only the other master may send that */
    size_t aux_count;
    struct aux_valve *aux;

    /* On CANopen. */
    size_t driver_count;
    struct listen_driver *drivers;
};

static void destroy(struct fieldbus *base)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->driver_count; i++) {
        observed_device_release(&bus->drivers[i].observed);
    }
    station_destroy(bus->station);
    receiver_destroy(bus->receiver);
    free(bus->aux);
    free(bus->drivers);
    free(bus);
}

static struct fieldbus *create(const struct plant_spec *plant, size_t index,
                               struct valve_set *valves)
{
    struct listener *bus = calloc(1, sizeof *bus);
    if (bus == NULL) {
        return NULL;
    }
    bus->base.protocol = &listener_protocol;
    bus->spec = &plant->buses[index];
    size_t room = plant_spec_count_valves(plant, index) + 1; /* calloc may give NULL for 0 */
    if (bus->spec->protocol == PROTOCOL_J1939) {
        struct station_settings settings = {J1939_NULL_ADDRESS, 0, plant->name};
        bus->station = station_create(&settings, &(struct station_client){0});
        bus->receiver = receiver_create(&bus->unsent);
        bus->aux = calloc(room, sizeof bus->aux[0]);
    } else {
        bus->drivers = calloc(room, sizeof bus->drivers[0]);
    }
    bool ok =
        bus->drivers != NULL || (bus->station != NULL && bus->receiver != NULL && bus->aux != NULL);
    for (size_t i = 0; ok && i < plant->valve_count; i++) {
        if (plant->valves[i].bus == index && bus->drivers != NULL) {
            ok = listen_driver_init(&bus->drivers[bus->driver_count++], valve_set_at(valves, i),
                                    bus->spec);
        } else if (plant->valves[i].bus == index) {
            aux_valve_init(&bus->aux[bus->aux_count++], valve_set_at(valves, i), bus->station,
                           bus->spec, &(struct command_timing){0});
        }
    }
    if (!ok) {
        destroy(&bus->base);
        return NULL;
    }
    return &bus->base;
}

static void link_up(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = true;
    for (size_t i = 0; i < bus->driver_count; i++) {
        valve_bus_is_back(bus->drivers[i].valve, now_us);
    }
    for (size_t i = 0; i < bus->aux_count; i++) {
        valve_bus_is_back(bus->aux[i].valve, now_us);
    }
}

static void link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = false;
    if (bus->receiver != NULL) {
        receiver_forget(bus->receiver);
    }
    for (size_t i = 0; i < bus->driver_count && !bus->spec->is_replayed; i++) {
        listen_driver_lose(&bus->drivers[i], CLASS_BUS_FAULT, why, now_us);
    }
    for (size_t i = 0; i < bus->aux_count && !bus->spec->is_replayed; i++) {
        aux_valve_disconnect(&bus->aux[i], why, now_us);
    }
}

static void advance(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    if (bus->receiver != NULL) {
        receiver_advance(bus->receiver, now_us);
    }
    for (size_t i = 0; i < bus->driver_count && bus->is_up; i++) {
        listen_driver_advance(&bus->drivers[i], now_us);
    }
    for (size_t i = 0; i < bus->aux_count && bus->is_up; i++) {
        aux_valve_advance(&bus->aux[i], now_us);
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
    for (size_t i = 0; i < bus->aux_count; i++) {
        struct aux_valve *aux = &bus->aux[i];
        bool is_valid = message->pgn == aux->commands.pgn ? on_command(aux, message, now_us)
                                                          : aux_valve_receive(aux, message, now_us);
        bus->frames_ignored += is_valid ? 0 : 1;
    }
}

static void receive(struct fieldbus *base, const struct frame *frame, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    for (size_t i = 0; i < bus->driver_count && bus->is_up; i++) {
        bus->frames_ignored += listen_driver_receive(&bus->drivers[i], frame, now_us) ? 0 : 1;
    }
    struct message message;
    struct message whole;
    if (bus->receiver == NULL || !bus->is_up || !message_from_frame(frame, &message)) {
        return;
    }
    if (message.pgn != PGN_TRANSPORT_CONTROL && message.pgn != PGN_TRANSPORT_DATA) {
        on_message(bus, &message, now_us);
    } else if (receiver_take(bus->receiver, &message, &whole, now_us)) {
        on_message(bus, &whole, now_us);
    }
}

static int64_t deadline(const struct fieldbus *base)
{
    const struct listener *bus = (const struct listener *)base;
    int64_t deadline_us = bus->receiver != NULL ? receiver_deadline(bus->receiver) : NEVER;
    for (size_t i = 0; i < bus->driver_count && bus->is_up; i++) {
        deadline_us = earlier(deadline_us, listen_driver_deadline(&bus->drivers[i]));
    }
    for (size_t i = 0; i < bus->aux_count && bus->is_up; i++) {
        deadline_us = earlier(deadline_us, aux_valve_deadline(&bus->aux[i]));
    }
    return deadline_us;
}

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

const struct fieldbus_protocol listener_protocol = {
    .planned_load = no_load,
    .create = create,
    .destroy = destroy,
    .link_up = link_up,
    .link_down = link_down,
    .advance = advance,
    .receive = receive,
    .next_frame = no_frame,
    .deadline = deadline,
    .next_frame_us = no_frame_us,
    .close = close_bus,
    .is_closed = is_closed,
    .count = count,
    .procedures = &no_procedures,
};
