/* Passes frames and time to the devices of one simulated bus. */
#include "sim/network.h"

#include "base/array.h"
#include "base/clock.h"
#include "sim/canopen/node.h"
#include "sim/devices/described.h"
#include "sim/j1939/station.h"
#include "sim/profibus/slave.h"

#include <stdlib.h>

#define TELEGRAM_GAP_US (5 * US_PER_MS)

/* Halfway between the serial numbers of two spares. */
#define TWIN_SERIAL_OFFSET (SIM_SERIAL_STEP / 2)

struct sim_network {
    struct sim_bus bus;
    uint64_t taken;    /* of bus.sent */
    uint64_t relayed;  /* of bus.sent: the other devices have heard these */
    uint64_t received; /* frames of other stations */
    struct sim_line line;
    size_t count;
    struct sim_device *devices[SIM_MAX_NODE_ID];
};

struct sim_network *sim_network_create(void)
{
    struct sim_network *network = calloc(1, sizeof *network);
    if (network != NULL) {
        network->bus.network = network;
        network->bus.bitrate = SIM_FIRST_BITRATE;
    }
    return network;
}

void sim_network_set_bitrate(struct sim_network *network, uint32_t bitrate)
{
    network->bus.bitrate = bitrate;
}

uint32_t sim_network_bitrate(const struct sim_network *network)
{
    return network->bus.bitrate;
}

void sim_network_destroy(struct sim_network *network)
{
    if (network == NULL) {
        return;
    }
    /* Backwards, because a twin may use the type that an earlier device owns. */
    for (size_t i = network->count; i > 0; i--) {
        sim_model_destroy(network->devices[i - 1]);
    }
    free(network);
}

static struct sim_device *add(struct sim_network *network, const struct sim_type *type,
                              uint8_t address)
{
    if (type == NULL || network->count == ARRAY_LENGTH(network->devices)) {
        return NULL;
    }
    for (size_t i = 0; i < network->count; i++) {
        if (network->devices[i]->address == address) {
            return NULL;
        }
    }
    struct sim_device *device = sim_model_create(&network->bus, type, address);
    if (device != NULL) {
        network->devices[network->count++] = device;
        device->frames_missed = network->received;
        sim_device_power_on(device, 0);
    }
    return device;
}

struct sim_device *sim_network_add(struct sim_network *network, const char *type, uint8_t node_id)
{
    if (node_id < 1 || node_id > SIM_MAX_NODE_ID) {
        return NULL;
    }
    return add(network, sim_find_type(&sim_canopen, type), node_id);
}

struct sim_device *sim_network_add_described(struct sim_network *network,
                                             const struct valve_spec *spec)
{
    struct sim_description *description = sim_describe(spec);
    struct sim_device *device =
        description != NULL ? add(network, &description->type, spec->address) : NULL;
    if (device == NULL) {
        free(description);
        return NULL;
    }
    device->own_type = description;
    return device;
}

struct sim_device *sim_network_add_j1939(struct sim_network *network, const char *type,
                                         uint8_t address, uint8_t valve_number)
{
    const struct sim_type *found = sim_find_type(&sim_j1939, type);
    if (found == NULL || !sim_station_can_be(found->family->j1939, address, valve_number)) {
        return NULL;
    }
    struct sim_device *device = add(network, found, address);
    if (device != NULL) {
        device->valve_number = valve_number;
    }
    return device;
}

struct sim_device *sim_network_add_profibus(struct sim_network *network, const char *type,
                                            uint8_t address, unsigned telegram)
{
    struct sim_device *device =
        address < SIM_BROADCAST ? sim_network_add(network, type, address) : NULL;
    if (device != NULL && !sim_slave_fit(device, telegram)) {
        sim_model_destroy(network->devices[--network->count]);
        return NULL;
    }
    return device;
}

struct sim_device *sim_device_twin(struct sim_device *device)
{
    struct sim_network *network = device->bus->network;
    if (device->twin != NULL || network->count == ARRAY_LENGTH(network->devices)) {
        return device->twin;
    }
    const struct sim_slave *slave = device->slave;
    const struct sim_type *type =
        slave != NULL ? sim_find_type(&sim_canopen, device->type->name) : device->type;
    struct sim_device *twin = sim_model_create(device->bus, type, device->address);
    if (twin == NULL) {
        return NULL;
    }
    if (slave != NULL && !sim_slave_fit(twin, slave->telegram)) {
        sim_model_destroy(twin);
        return NULL;
    }
    twin->original = device;
    twin->valve_number = device->valve_number;
    twin->frames_missed = network->received;
    twin->serial += TWIN_SERIAL_OFFSET;
    sim_model_renew(twin);
    sim_device_power_off(twin);
    network->devices[network->count++] = twin;
    device->twin = twin;
    return twin;
}

/*
 * Two slaves that answer at once drive the line against each other, and one damaged reply is left.
 * Only two short acknowledgements, which are the same single byte, get through.
 */
static void hand_telegram_over(struct sim_network *network, const struct sim_telegram *telegram)
{
    struct sim_line *line = &network->line;
    size_t start = line->said_size;
    for (size_t i = 0; i < network->count; i++) {
        struct sim_device *device = network->devices[i];
        size_t end = line->said_size;
        if (device->slave != NULL && !device->silent && sim_is_up(device)) {
            sim_slave_receive(device, telegram, line);
        }
        if (end > start && line->said_size > end) {
            bool are_short = line->said_size == start + 2;
            line->said_size = end;
            line->said[end - 1] = are_short ? line->said[start] : 0;
        }
    }
}

void sim_network_receive_bytes(struct sim_network *network, const uint8_t *bytes, size_t size,
                               int64_t now_us)
{
    struct sim_line *line = &network->line;
    sim_network_advance(network, now_us);
    if (network->bus.now_us - line->heard_us > TELEGRAM_GAP_US) {
        line->heard.size = 0;
    }
    line->heard_us = network->bus.now_us;
    for (size_t at = 0; at < size; at++) {
        struct sim_telegram telegram;
        if (sim_line_hear(line, bytes[at], &telegram)) {
            hand_telegram_over(network, &telegram);
        }
    }
}

size_t sim_network_take_bytes(struct sim_network *network, uint8_t *out, size_t max)
{
    return sim_line_take(&network->line, out, max);
}

static bool hand_over(struct sim_device *device, const struct frame *frame, bool from_peer)
{
    const struct sim_family *family = device->family;
    bool may_diagnose = frame->extended && !frame->remote && family->diagnose != NULL;
    return (may_diagnose && family->diagnose(device, frame)) ||
           family->protocol->receive(device, frame, from_peer);
}

static void deliver(struct sim_network *network, const struct frame *frame,
                    const struct sim_device *sender)
{
    uint32_t max_id = frame->extended ? FRAME_MAX_EXTENDED_ID : FRAME_MAX_STANDARD_ID;
    if (frame->id > max_id || frame->length > FRAME_MAX_LENGTH) {
        return;
    }
    bool from_peer = sender != NULL;
    for (size_t i = 0; i < network->count; i++) {
        struct sim_device *device = network->devices[i];
        if (!sim_is_connected(device) || !sim_is_up(device)) {
            device->frames_missed += from_peer ? 0 : 1;
        } else if (device != sender && hand_over(device, frame, from_peer)) {
            sim_settle(device);
        }
    }
}

/* Moves a reader of the outbox on by a frame, and past those that were overwritten. */
static size_t next_place(const struct sim_bus *bus, uint64_t *cursor)
{
    if (bus->sent - *cursor > SIM_OUTBOX_FRAMES) {
        *cursor = bus->sent - SIM_OUTBOX_FRAMES;
    }
    return (size_t)((*cursor)++ % SIM_OUTBOX_FRAMES);
}

/* Answers to these frames wait for the next call, so that two devices cannot loop for ever. */
static void relay(struct sim_network *network)
{
    const struct sim_bus *bus = &network->bus;
    uint64_t end = bus->sent;
    while (network->relayed < end) {
        size_t place = next_place(bus, &network->relayed);
        struct frame frame = bus->outbox[place].frame;
        deliver(network, &frame, bus->outbox[place].sender);
    }
}

void sim_network_advance(struct sim_network *network, int64_t now_us)
{
    struct sim_bus *bus = &network->bus;
    relay(network);
    while (bus->due_us <= now_us && bus->due_us != NEVER) {
        bus->now_us = later(bus->now_us, bus->due_us);
        for (size_t i = 0; i < network->count; i++) {
            if (network->devices[i]->deadline_us <= bus->now_us) {
                sim_expire(network->devices[i]);
                sim_settle(network->devices[i]);
            }
        }
        relay(network);
        bus->due_us = sim_network_deadline(network);
    }
    bus->now_us = later(bus->now_us, now_us);
}

void sim_network_receive(struct sim_network *network, const struct frame *frame, int64_t now_us)
{
    sim_network_advance(network, now_us);
    network->received++;
    deliver(network, frame, NULL);
    /* Runs what the frame has made due, such as a boot that takes no time. */
    sim_network_advance(network, network->bus.now_us);
}

bool sim_network_take(struct sim_network *network, struct frame *frame)
{
    if (network->taken == network->bus.sent) {
        return false;
    }
    *frame = network->bus.outbox[next_place(&network->bus, &network->taken)].frame;
    return true;
}

int64_t sim_network_deadline(const struct sim_network *network)
{
    int64_t deadline_us = NEVER;
    for (size_t i = 0; i < network->count; i++) {
        deadline_us = earlier(deadline_us, network->devices[i]->deadline_us);
    }
    return deadline_us;
}

unsigned sim_network_violations(const struct sim_network *network)
{
    return network->bus.violations;
}

const char *sim_network_first_violation(const struct sim_network *network)
{
    return network->bus.first_violation;
}

void sim_network_observe(struct sim_network *network, const struct sim_observer *observer)
{
    network->bus.observer = *observer;
}

void sim_network_allow_delay(struct sim_network *network, int64_t delay_us)
{
    network->bus.allowed_delay_us = delay_us;
}
