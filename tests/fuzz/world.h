/*
 * The plant and simulated devices on one bus, in virtual time. It is built anew for each input,
 * and keeps no record of the wire, which makes it quicker than the scenario tests' rig.
 */
#ifndef TESTS_FUZZ_WORLD_H
#define TESTS_FUZZ_WORLD_H

#include "config/config.h"
#include "daemon/plant.h"
#include "sim/network.h"
#include "tests/fuzz/fuzz.h"
#include "valve/error/journal.h"

struct decoder;

/* Both are YAML: more keys for the bus, and the valves. */
struct scene {
    const char *bus;
    const char *valves;
    struct config *configs[2]; /* read on first use: the master's and the listener's */
};

/* What happens to a device's frame or telegram, once `after` others have passed. */
struct damage {
    bool is_due;
    unsigned after;
    unsigned at;        /* the first byte of data that is replaced */
    struct input bytes; /* none to lose it */
    bool ends_there;
};

struct world {
    const struct config *config;
    struct image *image;
    struct plant *plant;
    struct journal *journal;
    struct sim_network *network;
    struct sim_device *device; /* the first valve's */
    struct damage damage;
    bool may_move; /* a client has asked for something that could start a valve */

    /* After world_add_listener. They hear all that the master sends and hears. */
    struct image *listener_image;
    struct plant *listener;
    struct decoder *decoder;
};

/* There is one at a time. clock_now_us gives its time. */
void world_open(struct world *world, struct scene *scene);
void world_add_listener(struct world *world, struct scene *scene);
void world_close(struct world *world);

void world_run_ms(struct world *world, int64_t ms);

/* Runs until the first valve has been set up. */
void world_boot(struct world *world);

/* From some other station. */
void world_hear(struct world *world, const struct frame *frame);
void world_hear_bytes(struct world *world, struct input bytes);

#endif
