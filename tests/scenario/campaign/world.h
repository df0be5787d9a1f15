/*
 * A daemon, its buses and their simulated devices, in virtual time. It runs the plant as the bus
 * loop does, and shows the checker all that passes. The configuration may change between two runs,
 * and the devices stay. So a valve's index is that of its device, which is its place in the first
 * configuration, and so is its name in a failure message.
 */
#ifndef CAMPAIGN_WORLD_H
#define CAMPAIGN_WORLD_H

#include "config/config.h"
#include "daemon/plant.h"
#include "sim/network.h"
#include "tests/scenario/campaign/checker.h"
#include "tests/scenario/campaign/entries.h"
#include "tests/scenario/campaign/folder.h"
#include "tests/scenario/campaign/wire.h"

#define MAX_WAITING_REQUESTS 1024
#define ECHO_DEPTH 64
#define NO_ENTRY SIZE_MAX

struct bus {
    const struct bus_spec *spec;
    struct sim_network *network;
    struct wire to_devices;
    struct wire to_gateway;
    bool is_up;
    int64_t full_until_us; /* its link has no room */
    int64_t stray_us;      /* when the last misleading packet was sent */
    uint32_t sent;         /* by this run of the daemon */
    uint32_t received;

    /* Some earlier packets of the devices, to be sent again at the wrong time. */
    struct packet echoes[ECHO_DEPTH];
};

/* What is true of one device and its address. */
struct place {
    size_t entry;   /* its index in this run's configuration, or NO_ENTRY */
    uint64_t build; /* the seed of its options */
    bool survives_guarding;
    int64_t cable_moved_us;  /* when it was last pulled or plugged in */
    int64_t unpowered_us;    /* when it was last switched off */
    int64_t spoilt_until_us; /* one of its objects aborts, or is not answered */
    uint16_t spoilt_index;
    int64_t raised_us;        /* when it was last given an error */
    int64_t unheard_error_us; /* when it last had an error whose message was lost */
    struct sim_device *twin;  /* NULL until one is needed */
    bool has_twin;            /* on the bus now */
    int64_t twin_moved_us;
};

enum daemon_state {
    DAEMON_GONE,
    DAEMON_RUNS,
    DAEMON_STALLED, /* its bus thread stands still, and the bridges work on */
    DAEMON_FROZEN,  /* all of it stands still, and requests wait in its sockets */
};

struct waiting_request {
    struct request request;
    int64_t sent_us;
};

struct world {
    struct rng rng;
    struct statistics *statistics;
    struct entries entries;
    struct config *first_config; /* the devices are made from it */
    struct config *config;       /* of this run */

    /* This run's entries by device. One that has no entry is there with `control: none`. */
    const struct plant_spec *spec;
    struct plant_spec by_device;
    struct valve_spec valves[CAMPAIGN_MAX_VALVES];

    struct bus buses[CAMPAIGN_MAX_BUSES];
    struct sim_device *devices[CAMPAIGN_MAX_VALVES];
    struct place places[CAMPAIGN_MAX_VALVES];
    struct checker checker;

    enum daemon_state state;
    struct image *image;
    struct plant *plant;
    int64_t give_up_us; /* NEVER unless it is shutting down */
    int64_t deaf_until_us;
    size_t waiting_count;
    struct waiting_request waiting[MAX_WAITING_REQUESTS];

    /* Its state folder. */
    unsigned all_stop;
    struct folder folder;
};

/* ---- layout.c ---- */

/* Opens a random plant, with its devices booted and no daemon yet. */
void world_open_random(struct world *world, struct statistics *statistics);

/* The same from the `buses` and `valves` of a configuration. */
void world_open(struct world *world, const char *yaml, struct statistics *statistics);
void world_close(struct world *world);

/* For the next run, after a change to `entries`. The daemon must be gone. */
void world_read_entries(struct world *world);

/* The second device for that address, which is switched off at first. */
struct sim_device *world_twin(struct world *world, size_t valve);

/* ---- world.c ---- */

void world_start(struct world *world);
void world_kill(struct world *world);
void world_terminate(struct world *world);
void world_halt(struct world *world, enum daemon_state how);

/* The bridges read their sockets `lag_us` after the bus thread has read its own. */
void world_resume(struct world *world, int64_t lag_us);

void world_set_link(struct world *world, size_t bus, enum link_state state);

/* The request is lost if no daemon runs. */
void world_request(struct world *world, struct request request);

/* Reads as a client does, and checks it. False if there is no answer, or no such entry. */
bool world_read(struct world *world, size_t valve, struct valve_status *status);

/* Does all that is due at this instant, and returns the next instant at which anything is due. */
int64_t world_settle(struct world *world);

/* Moves on to that instant, which must not be beyond the one that world_settle has returned. */
void world_step(struct world *world, int64_t to_us);

#endif
