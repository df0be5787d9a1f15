/* Runs one daemon for days, and checks its counters between the fault phases. */
#include "tests/scenario/campaign/long_run.h"

#include "tests/scenario/campaign/odometer.h"
#include "tests/scenario/campaign/rollover.h"

#include <stdio.h>

#define HOUR_US (3600 * US_PER_S)
#define STORM_US (10 * US_PER_S)
#define AFTERMATH_US (5 * US_PER_S)
#define REPORT_PERIOD_US (100 * US_PER_MS)

/* More than a bus has between two of its snapshots. */
#define UNPUBLISHED_FRAMES 30

#define OWNED "control: modbus, command_timeout_ms: 1000"

/*
 * Slow cycles, so that it takes minutes. The J1939 valve's limits leave out 0, which is its safe
 * command: an owner that asked for that at the end of an hour would make it look stopped.
 */
static const char plant[] =
    "buses:\n"
    "- {name: can, link: 'socketcan:can0', bitrate: 250000, cycle_ms: 200, guard_ms: 400}\n"
    "- {name: iso, link: 'socketcan:can1', bitrate: 250000, cycle_ms: 200, protocol: j1939,"
    " identity_number: 7}\n"
    "- {name: dp, link: 'serial:/dev/ttyS1', bitrate: 500000, cycle_ms: 200, guard_ms: 400,"
    " protocol: profibus}\n"
    "valves:\n"
    "- {name: ifb, slot: 1, bus: can, type: rexroth-ifb, address: 1, " OWNED "}\n"
    "- {name: aux, slot: 2, bus: iso, type: danfoss-pve-ci, address: 0x83, " OWNED ","
    " limits: {position: [5, 100]}}\n"
    "- {name: iac, slot: 3, bus: dp, type: rexroth-iac-pq, address: 5, " OWNED "}\n";

static struct story story;
static int64_t began_us;

static void begin(int64_t at_us, struct tally *tally)
{
    story_begin(&story, (uint64_t)at_us, at_us, plant, tally);
    story.spares_daemon = true;
    began_us = at_us;
    odometer_wind_image(story.world.image);
    odometer_wind_plant(story.world.plant, at_us);
    for (size_t i = 0; i < story.world.spec->valve_count; i++) {
        story.clients.owners[i].period_us = 400 * US_PER_MS;
    }
    story_recover(&story);
}

static void weather_a_storm(void)
{
    story_storm(&story, STORM_US);
    story_calm(&story, AFTERMATH_US);
    story_recover(&story);
}

static void expect(bool is_true, const char *complaint)
{
    if (!is_true) {
        verdict_fail(RULE_KEEPS_WORKING, "%s", complaint);
    }
}

static struct gateway_status read_gateway(void)
{
    struct gateway_status gateway;
    image_read_gateway(story.world.image, &gateway);
    return gateway;
}

/* A bus as the gateway shows it, and as it was on the wire. */
struct reading {
    struct bus_status shown;
    uint32_t sent;
    uint32_t received;
};

static struct reading read_bus(size_t bus)
{
    struct reading reading = {.sent = story.world.buses[bus].sent,
                              .received = story.world.buses[bus].received};
    image_read_bus(story.world.image, bus, &reading.shown);
    return reading;
}

static bool is_about(uint32_t count, uint32_t other)
{
    return count - other < UNPUBLISHED_FRAMES || other - count < UNPUBLISHED_FRAMES;
}

static void check_calm_bus(size_t bus, const struct reading *before)
{
    struct reading now = read_bus(bus);
    const struct bus_status *shown = &now.shown;
    expect(is_about(shown->frames_sent, WOUND_TO + now.sent), "frames_sent is not the wire's");
    /* On a serial line, the noise and damaged telegrams of a fault phase are not counted. */
    bool is_serial = story.world.buses[bus].spec->protocol == PROTOCOL_PROFIBUS;
    uint32_t origin = is_serial ? before->shown.frames_received - before->received : WOUND_TO;
    expect(is_about(shown->frames_received, origin + now.received),
           "frames_received is not the wire's");
    expect(shown->frames_ignored == before->shown.frames_ignored &&
               shown->receive_drops == before->shown.receive_drops &&
               shown->bus_errors == before->shown.bus_errors &&
               shown->cycles_skipped == before->shown.cycles_skipped,
           "trouble was counted where there was none");
}

/* With no fault, no valve may stop, and the counters must keep time. */
static void run_calmly_until(int64_t end_us, const struct tally *tally)
{
    uint64_t starts = tally->starts;
    uint32_t alive = read_gateway().alive;
    struct reading buses[CAMPAIGN_MAX_BUSES];
    for (size_t i = 0; i < ARRAY_LENGTH(buses); i++) {
        buses[i] = read_bus(i);
    }
    int64_t ticks = (end_us - verdict.now_us) / REPORT_PERIOD_US;
    story_calm(&story, ticks * REPORT_PERIOD_US);
    story_recover(&story);
    struct gateway_status gateway = read_gateway();
    uint32_t uptime_s = WOUND_TO + (uint32_t)((verdict.now_us - began_us) / US_PER_S);
    expect(tally->starts == starts, "a valve has stopped with no fault");
    expect(gateway.alive - alive == (uint32_t)ticks, "the alive counter has lost time");
    expect(uptime_s - gateway.uptime_s <= 1, "the uptime is wrong");
    expect(image_await(story.world.image, 0), "requests are not confirmed");
    for (size_t i = 0; i < ARRAY_LENGTH(buses); i++) {
        check_calm_bus(i, &buses[i]);
    }
}

/* The counts of trouble have been checked as they wrapped. */
static void end(void)
{
    const struct world *world = &story.world;
    struct gateway_status gateway = read_gateway();
    expect(gateway.alive < WOUND_TO && gateway.uptime_s < WOUND_TO, "a clock has not wrapped");
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        struct bus_status shown = read_bus(i).shown;
        expect(shown.frames_sent < WOUND_TO && shown.frames_received < WOUND_TO,
               "a frame count has not wrapped");
    }
    expect(odometer_image_has_wrapped(world->image), "a counter of the image has not wrapped");
    expect(odometer_plant_has_wrapped(world->plant), "a counter of the plant has not wrapped");
    story_end(&story);
}

void long_run_days(unsigned days, struct tally *tally)
{
    begin(0, tally);
    rollover_provoke(&story);
    for (int64_t hour = 1; hour <= 24 * (int64_t)days && verdict.broken == 0; hour++) {
        weather_a_storm();
        run_calmly_until(hour * HOUR_US + REPORT_PERIOD_US, tally);
        if (hour % 24 == 0 && verdict.broken == 0) {
            printf("day %d\n", (int)(hour / 24));
        }
    }
    end();
}

void long_run_wraps(struct tally *tally)
{
    static const int64_t wraps_us[] = {INT64_C(1) << 31, INT64_C(1) << 32, US_PER_MS << 31,
                                       US_PER_MS << 32};
    for (size_t i = 0; i < ARRAY_LENGTH(wraps_us) && verdict.broken == 0; i++) {
        begin(wraps_us[i] - 20 * US_PER_S, tally);
        run_calmly_until(wraps_us[i] + 20 * US_PER_S, tally);
        rollover_provoke(&story);
        weather_a_storm();
        end();
    }
}
