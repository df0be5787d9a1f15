/*
 * The far end of every link in a configuration: simulated devices, and a witness of each frame.
 * It has a thread of its own. On slcan over TCP the gateway connects first, and a baseline second.
 */
#ifndef TESTS_BENCH_WIRE_H
#define TESTS_BENCH_WIRE_H

#include "can/frame.h"
#include "config/config.h"
#include "sim/network.h"

/* No device uses it. */
#define BASELINE_ID 0x7F0

enum station {
    STATION_GATEWAY,
    STATION_BASELINE,
    STATION_COUNT,
};

/* Both are called with the lock held. Either may be NULL. */
struct witness {
    void (*arrived)(size_t bus, const struct frame *frame, int64_t at_ns);
    /* It may change a device's frame, or return false to hold it back. */
    bool (*leaving)(size_t bus, struct frame *frame);
};

/* The devices of one bus, as they come from the factory. */
struct sim_network *devices_of(const struct plant_spec *plant, size_t bus);

void wire_start(const struct config *config, struct witness witness);

void wire_lock(void);
void wire_unlock(void);

/* Sends a frame on the first bus, and returns when it began to. The caller holds the lock. */
int64_t wire_send(enum station station, const struct frame *frame);

/* Writes a frame as that kind of link carries it, and returns its size. */
#define ENCODED_FRAME_SIZE 32
size_t wire_encode(const struct link_address *link, const struct frame *frame,
                   char bytes[ENCODED_FRAME_SIZE]);

#endif
