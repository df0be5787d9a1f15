/*
 * `role: listen` on J1939. Its valves speak unasked, so their usual driver serves. It has a station
 * that never claims an address, and therefore drops every request.
 */
#include "base/clock.h"
#include "can/j1939/receiver.h"
#include "device/drivers.h"
#include "device/j1939/aux_valve.h"
#include "device/j1939/flow.h"
#include "device/listen/silence.h"

#include <stdlib.h>

struct listener {
    struct fieldbus base;
    const struct bus_spec *spec;
    struct station *station;
    struct receiver *receiver;
    struct outbox unsent; /* the receiver's flow control, which is the other master's to give */
    bool is_up;
    uint32_t frames_ignored;
    size_t count;
    struct aux_valve valves[MAX_AUX_VALVES];
};

static void destroy(struct fieldbus *base)
{
    struct listener *bus = (struct listener *)base;
    if (bus->station != NULL) {
        station_destroy(bus->station);
    }
    receiver_destroy(bus->receiver);
    free(bus);
}

static struct fieldbus *create(const struct plant_spec *plant, size_t index,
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
    if (bus->station == NULL || bus->receiver == NULL) {
        destroy(&bus->base);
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

static void link_up(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = true;
    for (size_t i = 0; i < bus->count; i++) {
        valve_bus_is_back(bus->valves[i].valve, now_us);
    }
}

/* The end of a log is no fault: the errors stay as it has left them. */
static void link_down(struct fieldbus *base, const char *why, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    bus->is_up = false;
    receiver_forget(bus->receiver);
    for (size_t i = 0; i < bus->count && !bus->spec->is_replayed; i++) {
        aux_valve_cut_off(&bus->valves[i], why, now_us);
    }
}

static void advance(struct fieldbus *base, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    receiver_advance(bus->receiver, now_us);
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        aux_valve_advance(&bus->valves[i], now_us);
    }
}

static bool hear_command(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    struct command command;
    if (!flow_decode_command(message, &command)) {
        return false;
    }
    aux->commands.is_active = !mode_is_stop(command.mode);
    valve_sent(aux->valve, &command, now_us);
    return true;
}

static void hear_message(struct listener *bus, const struct message *message, int64_t now_us)
{
    for (size_t i = 0; i < bus->count; i++) {
        struct aux_valve *aux = &bus->valves[i];
        bool makes_sense = message->pgn == aux->commands.pgn
                               ? hear_command(aux, message, now_us)
                               : aux_valve_receive(aux, message, now_us);
        bus->frames_ignored += makes_sense ? 0 : 1;
    }
}

static void receive(struct fieldbus *base, const struct frame *frame, int64_t now_us)
{
    struct listener *bus = (struct listener *)base;
    struct message message;
    struct message whole;
    if (!bus->is_up || !message_from_frame(frame, &message)) {
        return;
    }
    if (message.pgn != PGN_TRANSPORT_CONTROL && message.pgn != PGN_TRANSPORT_DATA) {
        hear_message(bus, &message, now_us);
    } else if (receiver_take(bus->receiver, &message, &whole, now_us)) {
        hear_message(bus, &whole, now_us);
    }
}

static int64_t deadline(const struct fieldbus *base)
{
    const struct listener *bus = (const struct listener *)base;
    int64_t deadline_us = receiver_deadline(bus->receiver);
    for (size_t i = 0; i < bus->count && bus->is_up; i++) {
        deadline_us = earlier(deadline_us, aux_valve_deadline(&bus->valves[i]));
    }
    return deadline_us;
}

static void count(const struct fieldbus *base, struct bus_status *status)
{
    status->frames_ignored = ((const struct listener *)base)->frames_ignored;
}

const struct fieldbus_protocol j1939_listener = {
    SILENT_PROTOCOL,    .create = create,       .destroy = destroy,
    .link_up = link_up, .link_down = link_down, .advance = advance,
    .receive = receive, .deadline = deadline,   .count = count,
};
