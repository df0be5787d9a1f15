#include "tests/scenario/campaign/long_run.h"

#include "tests/scenario/campaign/odometer.h"
#include "tests/scenario/campaign/story.h"

#include <stdio.h>

#define HOUR_US (3600 * US_PER_S)
#define STORM_US (10 * US_PER_S)
#define AFTERMATH_US (5 * US_PER_S)
#define REPORT_PERIOD_US (100 * US_PER_MS)

/* So near that even the slowest counter wraps in the first storm. */
#define WOUND_TO (UINT32_MAX - 5)

#define OWNED "control: modbus, command_timeout_ms: 1000"

/* Slow cycles, so that it takes minutes. */
static const char plant[] =
    "buses:\n"
    "- {name: can, link: 'socketcan:can0', bitrate: 250000, cycle_ms: 200, guard_ms: 400}\n"
    "- {name: iso, link: 'socketcan:can1', bitrate: 250000, cycle_ms: 200, protocol: j1939,"
    " identity_number: 7}\n"
    "- {name: dp, link: 'serial:/dev/ttyS1', bitrate: 500000, cycle_ms: 200, guard_ms: 400,"
    " protocol: profibus}\n"
    "valves:\n"
    "- {name: ifb, slot: 1, bus: can, type: rexroth-ifb, address: 1, " OWNED "}\n"
    "- {name: aux, slot: 2, bus: iso, type: danfoss-pve-ci, address: 0x83, " OWNED "}\n"
    "- {name: iac, slot: 3, bus: dp, type: rexroth-iac-pq, address: 5, " OWNED "}\n";

static struct story story;

static void begin(int64_t at_us, struct tally *tally)
{
    story_begin(&story, (uint64_t)at_us, at_us, plant, tally);
    story.spares_daemon = true;
    odometer_wind_image(story.world.image, WOUND_TO);
    odometer_wind_plant(story.world.plant, WOUND_TO);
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

/* The buses' counts are published ten times a second, with the alive counter. */
static void check_frame_counts(void)
{
    const struct world *world = &story.world;
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        struct bus_status status;
        image_read_bus(world->image, i, &status);
        uint32_t sent_since = WOUND_TO + world->buses[i].sent - status.frames_sent;
        uint32_t received_since = WOUND_TO + world->buses[i].received - status.frames_received;
        /* On a serial line, noise and damaged telegrams are not counted. */
        bool is_serial = world->buses[i].spec->protocol == PROTOCOL_PROFIBUS;
        expect(sent_since < 30 && (received_since < 30 || is_serial),
               "the frame counts are not the wire's");
    }
}

/* With no fault, no valve may stop, and the counters must keep time. */
static void run_calmly_until(int64_t end_us, const struct tally *tally)
{
    uint64_t starts = tally->starts;
    uint32_t alive = read_gateway().alive;
    int64_t ticks = (end_us - verdict.now_us) / REPORT_PERIOD_US;
    story_calm(&story, ticks * REPORT_PERIOD_US);
    story_recover(&story);
    struct gateway_status gateway = read_gateway();
    expect(tally->starts == starts, "a valve has stopped with no fault");
    expect(gateway.alive - alive == (uint32_t)ticks, "the alive counter has lost time");
    expect(verdict.now_us / US_PER_S - gateway.uptime_s <= 1, "the uptime is wrong");
    expect(image_await(story.world.image, 0), "requests are not confirmed");
    check_frame_counts();
}

static void end(void)
{
    expect(odometer_has_wrapped(story.world.image, WOUND_TO), "a counter has not wrapped");
    story_end(&story);
}

void long_run_days(unsigned days, struct tally *tally)
{
    begin(0, tally);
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
        weather_a_storm();
        end();
    }
}
