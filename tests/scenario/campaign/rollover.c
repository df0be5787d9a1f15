/* Causes a known amount of each kind of trouble, and checks the counters. */
#include "tests/scenario/campaign/rollover.h"

#include "tests/scenario/campaign/counters.h"

#define STEPS_TO_WRAP (0U - NEAR_WRAP)
#define STRAYS 8

/* Longer than a cycle, and than the time between two snapshots of a bus. */
#define PAUSE_US (400 * US_PER_MS)

/* Seven and a half cycles. */
#define STALL_US (1500 * US_PER_MS)

/* Five cycles. Beside their requests, one retry and the stop go unanswered. */
#define SILENCE_US US_PER_S

/* The places of the long run's buses, and of the one valve on each. */
enum {
    CANOPEN,
    J1939,
    PROFIBUS,
    BUS_COUNT
};

static struct bus_status read_bus(const struct simulation *simulation, size_t bus)
{
    return image_read_bus(simulation->world.image, bus);
}

static void expect_rise(const char *name, size_t bus, uint32_t count, uint32_t least, uint32_t most)
{
    uint32_t rise = count - NEAR_WRAP;
    if (rise < least || rise > most) {
        current_run_fail(RULE_KEEPS_WORKING, "%s of bus %zu has risen by %u, not by %u to %u", name,
                         bus + 1, rise, least, most);
    }
}

static void inject(struct simulation *simulation, size_t bus, const struct packet *packet)
{
    wire_inject(&simulation->world.buses[bus].to_gateway, packet);
    simulation->world.buses[bus].stray_us = current_run.now_us;
    checker_excuse_bus(&simulation->world.checker, bus, current_run.now_us);
}

static void send_strays(struct simulation *simulation)
{
    static const struct packet short_pdo = {.frame = {.id = 0x181, .length = 1}};
    static const struct packet short_flow = {
        .frame = {.id = 0x18FE1383, .extended = true, .length = 1}};
    static const struct packet unasked_reply = {.size = 6,
                                                .bytes = {0x10, 0x01, 0x09, 0x00, 0x0A, 0x16}};
    static const struct packet bad_checksum = {.size = 6,
                                               .bytes = {0x10, 0x01, 0x09, 0x00, 0x0B, 0x16}};
    for (int i = 0; i < STRAYS; i++) {
        inject(simulation, CANOPEN, &short_pdo);
        inject(simulation, J1939, &short_flow);
        inject(simulation, PROFIBUS, &unasked_reply);
        inject(simulation, PROFIBUS, &bad_checksum);
        simulation_calm(simulation, PAUSE_US);
    }
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        expect_rise("frames_ignored", bus, read_bus(simulation, bus).frames_ignored, STRAYS,
                    STRAYS);
    }
    expect_rise("bus_errors", PROFIBUS, read_bus(simulation, PROFIBUS).bus_errors, STRAYS, STRAYS);
}

static void pull_profibus_cable(struct simulation *simulation)
{
    struct world *world = &simulation->world;
    checker_excuse_valve(&world->checker, PROFIBUS, current_run.now_us + SILENCE_US);
    world->places[PROFIBUS].cable_moved_us = current_run.now_us + SILENCE_US;
    sim_device_silence(world->devices[PROFIBUS], true);
    simulation_calm(simulation, SILENCE_US);
    sim_device_silence(world->devices[PROFIBUS], false);
    simulation_calm(simulation, PAUSE_US);
    expect_rise("receive_drops", PROFIBUS, read_bus(simulation, PROFIBUS).receive_drops, 7, 7);
}

static void stall(struct simulation *simulation)
{
    world_halt(&simulation->world, DAEMON_STALLED);
    simulation_calm(simulation, STALL_US);
    world_resume(&simulation->world, 0);
    simulation_calm(simulation, PAUSE_US);
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        expect_rise("cycles_skipped", bus, read_bus(simulation, bus).cycles_skipped, STEPS_TO_WRAP,
                    7);
    }
}

/* Each valve is then described anew. */
static void drop_links(struct simulation *simulation)
{
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        world_set_link(&simulation->world, bus, LINK_DOWN);
    }
    simulation_calm(simulation, PAUSE_US);
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        world_set_link(&simulation->world, bus, LINK_OK);
    }
}

void rollover_provoke(struct simulation *simulation)
{
    static void (*const troubles[])(struct simulation *) = {send_strays, pull_profibus_cable, stall,
                                                            drop_links};
    for (size_t i = 0; i < ARRAY_LENGTH(troubles); i++) {
        troubles[i](simulation);
        simulation_recover(simulation);
    }
}
