#include "tests/bench/wire.h"

#include "base/clock.h"
#include "base/thread.h"
#include "can/link/slcan.h"
#include "tests/bench/tools.h"

#include <linux/can.h>
#include <poll.h>
#include <string.h>

/* Below the gateway's bus thread, and above the load: real devices have their own processors. */
#define DEVICE_PRIORITY 30

/* The devices' clock skips a longer stall, in which they could not have heard the gateway. */
#define LONGEST_STEP_US (50 * US_PER_MS)

#define BUFFER_BYTES 16384

/* A bus has one of these for each station, and then its listener. */
#define SOCKETS_PER_BUS (STATION_COUNT + 1)

static struct {
    const struct config *config;
    struct witness witness;
    pthread_mutex_t lock;
    struct sim_network *networks[MAX_BUSES];
    struct pollfd sockets[MAX_BUSES][SOCKETS_PER_BUS];
    struct slcan_parser parsers[MAX_BUSES][STATION_COUNT];
    int64_t now_us;
} wire;

struct sim_network *devices_of(const struct plant_spec *plant, size_t bus)
{
    struct sim_network *network = sim_network_create();
    require(network != NULL, "create a network");
    sim_network_set_bitrate(network, plant->buses[bus].bitrate);
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        require(valve->bus != bus || sim_network_add(network, valve->type->name, valve->address),
                "simulate a valve");
    }
    return network;
}

void wire_lock(void)
{
    pthread_mutex_lock(&wire.lock);
}

void wire_unlock(void)
{
    pthread_mutex_unlock(&wire.lock);
}

static bool is_socketcan(size_t bus)
{
    return wire.config->links[bus].kind == LINK_SOCKETCAN;
}

size_t wire_encode(const struct link_address *link, const struct frame *frame,
                   char bytes[ENCODED_FRAME_SIZE])
{
    if (link->kind != LINK_SOCKETCAN) {
        return slcan_encode(frame, bytes);
    }
    struct can_frame raw = {.can_id = frame->id, .can_dlc = frame->length};
    memcpy(raw.data, frame->data, sizeof raw.data);
    memcpy(bytes, &raw, sizeof raw);
    return sizeof raw;
}

int64_t wire_send(enum station station, const struct frame *frame)
{
    char bytes[ENCODED_FRAME_SIZE];
    size_t size = wire_encode(&wire.config->links[0], frame, bytes);
    int64_t at_ns = stamp_ns();
    send_all(wire.sockets[0][station].fd, bytes, size);
    return at_ns;
}

static void send_answers(size_t bus)
{
    int fd = wire.sockets[bus][STATION_GATEWAY].fd;
    char bytes[BUFFER_BYTES];
    size_t size = 0;
    struct frame frame;
    while (sim_network_take(wire.networks[bus], &frame)) {
        if (fd < 0 || (wire.witness.leaving != NULL && !wire.witness.leaving(bus, &frame))) {
            continue;
        }
        size += wire_encode(&wire.config->links[bus], &frame, bytes + size);
        if (is_socketcan(bus) || size + ENCODED_FRAME_SIZE > sizeof bytes) {
            send_all(fd, bytes, size);
            size = 0;
        }
    }
    if (size > 0) {
        send_all(fd, bytes, size);
    }
}

static void take_frame(size_t bus, const struct frame *frame, int64_t at_ns)
{
    if (wire.witness.arrived != NULL) {
        wire.witness.arrived(bus, frame, at_ns);
    }
    if (frame->id != BASELINE_ID) {
        sim_network_receive(wire.networks[bus], frame, wire.now_us);
    }
}

static void receive_raw(size_t bus)
{
    struct can_frame raw;
    int64_t at_ns = receive_all(wire.sockets[bus][STATION_GATEWAY].fd, &raw, sizeof raw);
    struct frame frame = {
        .id = raw.can_id & CAN_SFF_MASK,
        .remote = (raw.can_id & CAN_RTR_FLAG) != 0,
        .length = raw.can_dlc,
    };
    memcpy(frame.data, raw.data, sizeof frame.data);
    take_frame(bus, &frame, at_ns);
}

static void receive_lines(size_t bus, enum station station)
{
    char bytes[BUFFER_BYTES];
    int64_t at_ns;
    ssize_t count = receive_stamped(wire.sockets[bus][station].fd, bytes, sizeof bytes, &at_ns);
    require(count > 0, "keep the link: its other end has closed it");
    for (ssize_t i = 0; i < count; i++) {
        struct frame frame;
        if (slcan_parse(&wire.parsers[bus][station], bytes[i], &frame) == SLCAN_FRAME) {
            take_frame(bus, &frame, at_ns);
        }
    }
}

static void serve(size_t bus)
{
    struct pollfd *sockets = wire.sockets[bus];
    sim_network_advance(wire.networks[bus], wire.now_us);
    for (enum station station = STATION_GATEWAY; station < STATION_COUNT; station++) {
        if (sockets[station].revents != 0 && is_socketcan(bus)) {
            receive_raw(bus);
        } else if (sockets[station].revents != 0) {
            receive_lines(bus, station);
        }
    }
    if (sockets[STATION_COUNT].revents != 0) {
        enum station station = sockets[STATION_GATEWAY].fd < 0 ? STATION_GATEWAY : STATION_BASELINE;
        sockets[station].fd = accept_from(sockets[STATION_COUNT].fd);
    }
    send_answers(bus);
}

static void *run(void *unused)
{
    size_t bus_count = wire.config->plant.bus_count;
    raise_priority(DEVICE_PRIORITY);
    for (int64_t before_us = clock_now_us();;) {
        int64_t wait_us = LONGEST_STEP_US;
        for (size_t bus = 0; bus < bus_count; bus++) {
            wait_us = earlier(wait_us, sim_network_deadline(wire.networks[bus]) - wire.now_us);
        }
        struct timespec timeout = {0, (long)(later(wait_us, 0) * NS_PER_US)};
        ppoll(wire.sockets[0], bus_count * SOCKETS_PER_BUS, &timeout, NULL);
        int64_t real_us = clock_now_us();
        wire.now_us += earlier(real_us - before_us, LONGEST_STEP_US);
        before_us = real_us;
        wire_lock();
        for (size_t bus = 0; bus < bus_count; bus++) {
            serve(bus);
        }
        wire_unlock();
    }
    return unused;
}

void wire_start(const struct config *config, struct witness witness)
{
    wire.config = config;
    wire.witness = witness;
    /* Or the load could stall the devices, by keeping a holder of the lock from running. */
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&wire.lock, &attributes);
    for (size_t bus = 0; bus < config->plant.bus_count; bus++) {
        const struct link_address *link = &config->links[bus];
        wire.networks[bus] = devices_of(&config->plant, bus);
        for (size_t i = 0; i < SOCKETS_PER_BUS; i++) {
            wire.sockets[bus][i] = (struct pollfd){.fd = -1, .events = POLLIN};
        }
        if (is_socketcan(bus)) {
            wire.sockets[bus][STATION_GATEWAY].fd = open_can(link->device, false);
        } else {
            wire.sockets[bus][STATION_COUNT].fd = listen_on(link->endpoint.port);
        }
    }
    pthread_t thread;
    require(thread_start(&thread, "wire", run, NULL), "start a thread");
}
