#include "sim/network.h"

#include "base/clock.h"
#include "sim/model.h"

#include <stdlib.h>

struct sim_network {
    struct sim_bus bus;
    uint64_t taken;   /* of bus.sent */
    uint64_t relayed; /* of bus.sent: the other devices have heard these */
    size_t count;
    struct sim_device *devices[SIM_MAX_NODE_ID];
};

struct sim_network *sim_network_create(void)
{
    return calloc(1, sizeof(struct sim_network));
}

void sim_network_destroy(struct sim_network *network)
{
    if (network == NULL) {
        return;
    }
    for (size_t i = 0; i < network->count; i++) {
        sim_model_destroy(network->devices[i]);
    }
    free(network);
}

struct sim_device *sim_network_add(struct sim_network *network, const char *type, uint8_t node_id)
{
    if (node_id < 1 || node_id > SIM_MAX_NODE_ID) {
        return NULL;
    }
    for (size_t i = 0; i < network->count; i++) {
        if (network->devices[i]->node_id == node_id) {
            return NULL;
        }
    }
    struct sim_device *device = sim_model_create(&network->bus, type, node_id);
    if (device != NULL) {
        network->devices[network->count++] = device;
        sim_device_power_on(device, 0);
    }
    return device;
}

static void deliver(struct sim_network *network, const struct frame *frame,
                    const struct sim_device *sender)
{
    if (frame->extended || frame->id > FRAME_MAX_STANDARD_ID || frame->length > FRAME_MAX_LENGTH) {
        return;
    }
    for (size_t i = 0; i < network->count; i++) {
        struct sim_device *device = network->devices[i];
        bool listens = (device->heard_ids[frame->id / 8] >> (frame->id % 8) & 1) != 0;
        if (listens && device != sender && !device->silent && sim_is_up(device)) {
            sim_node_receive(device, frame);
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
                sim_node_expire(network->devices[i]);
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
    deliver(network, frame, NULL);
    /* What the frame has made due, such as a boot that takes no time. */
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
