/* Causes a known amount of each kind of trouble, and checks the counters. */
#include "tests/scenario/campaign/rollover.h"

#include "tests/scenario/campaign/odometer.h"

#define STEPS_TO_WRAP (0U - WOUND_TO)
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

static struct bus_status read_bus(const struct story *story, size_t bus)
{
    struct bus_status status;
    image_read_bus(story->world.image, bus, &status);
    return status;
}

static void expect_rise(const char *name, size_t bus, uint32_t count, uint32_t least, uint32_t most)
{
    uint32_t rise = count - WOUND_TO;
    if (rise < least || rise > most) {
        verdict_fail(RULE_KEEPS_WORKING, "%s of bus %zu has risen by %u, not by %u to %u", name,
                     bus + 1, rise, least, most);
    }
}

static void inject(struct story *story, size_t bus, const struct packet *packet)
{
    lane_inject(&story->world.buses[bus].to_gateway, packet);
    story->world.buses[bus].stray_us = verdict.now_us;
    checker_excuse_bus(&story->world.checker, bus, verdict.now_us);
}

static void send_strays(struct story *story)
{
    static const struct packet short_pdo = {.frame = {.id = 0x181, .length = 1}};
    static const struct packet short_flow = {
        .frame = {.id = 0x18FE1383, .extended = true, .length = 1}};
    static const struct packet unasked_reply = {.size = 6,
                                                .bytes = {0x10, 0x01, 0x09, 0x00, 0x0A, 0x16}};
    static const struct packet bad_checksum = {.size = 6,
                                               .bytes = {0x10, 0x01, 0x09, 0x00, 0x0B, 0x16}};
    for (int i = 0; i < STRAYS; i++) {
        inject(story, CANOPEN, &short_pdo);
        inject(story, J1939, &short_flow);
        inject(story, PROFIBUS, &unasked_reply);
        inject(story, PROFIBUS, &bad_checksum);
        story_calm(story, PAUSE_US);
    }
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        expect_rise("frames_ignored", bus, read_bus(story, bus).frames_ignored, STRAYS, STRAYS);
    }
    expect_rise("bus_errors", PROFIBUS, read_bus(story, PROFIBUS).bus_errors, STRAYS, STRAYS);
}

static void pull_profibus_cable(struct story *story)
{
    struct world *world = &story->world;
    checker_excuse_valve(&world->checker, PROFIBUS, verdict.now_us + SILENCE_US);
    world->places[PROFIBUS].cable_moved_us = verdict.now_us + SILENCE_US;
    sim_device_silence(world->devices[PROFIBUS], true);
    story_calm(story, SILENCE_US);
    sim_device_silence(world->devices[PROFIBUS], false);
    story_calm(story, PAUSE_US);
    expect_rise("receive_drops", PROFIBUS, read_bus(story, PROFIBUS).receive_drops, 7, 7);
}

static void stall(struct story *story)
{
    world_halt(&story->world, DAEMON_STALLED);
    story_calm(story, STALL_US);
    world_resume(&story->world, 0);
    story_calm(story, PAUSE_US);
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        expect_rise("cycles_skipped", bus, read_bus(story, bus).cycles_skipped, STEPS_TO_WRAP, 7);
    }
}

/* Each valve is then described anew. */
static void drop_links(struct story *story)
{
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        world_set_link(&story->world, bus, LINK_DOWN);
    }
    story_calm(story, PAUSE_US);
    for (size_t bus = 0; bus < BUS_COUNT; bus++) {
        world_set_link(&story->world, bus, LINK_OK);
    }
}

void rollover_provoke(struct story *story)
{
    static void (*const troubles[])(struct story *) = {send_strays, pull_profibus_cable, stall,
                                                       drop_links};
    for (size_t i = 0; i < ARRAY_LENGTH(troubles); i++) {
        troubles[i](story);
        story_recover(story);
    }
}
