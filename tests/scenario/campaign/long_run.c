/* Runs one daemon for days, and checks its counters between the fault phases. */
#include "tests/scenario/campaign/long_run.h"

#include "tests/scenario/campaign/counters.h"
#include "tests/scenario/campaign/rollover.h"

#include <stdio.h>

#define HOUR_US (3600 * US_PER_S)
#define FAULT_PHASE_US (10 * US_PER_S)
#define LATE_EFFECT_US (5 * US_PER_S)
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

static struct simulation simulation;
static int64_t began_us;

static void begin(int64_t at_us, struct statistics *statistics)
{
    simulation_begin(&simulation, (uint64_t)at_us, at_us, plant, statistics);
    simulation.spares_daemon = true;
    began_us = at_us;
    counters_preset_image(simulation.world.image);
    counters_preset_plant(simulation.world.plant, at_us);
    for (size_t i = 0; i < simulation.world.spec->valve_count; i++) {
        simulation.clients.owners[i].period_us = 400 * US_PER_MS;
    }
    simulation_recover(&simulation);
}

static void weather_a_fault_phase(void)
{
    simulation_fault_phase(&simulation, FAULT_PHASE_US);
    simulation_calm(&simulation, LATE_EFFECT_US);
    simulation_recover(&simulation);
}

static void expect(bool is_true, const char *complaint)
{
    if (!is_true) {
        current_run_fail(RULE_KEEPS_WORKING, "%s", complaint);
    }
}

static struct gateway_status read_gateway(void)
{
    return image_read_gateway(simulation.world.image);
}

/* A bus as the gateway shows it, and as it was on the wire. */
struct reading {
    struct bus_status shown;
    uint32_t sent;
    uint32_t received;
};

static struct reading read_bus(size_t bus)
{
    struct reading reading = {.sent = simulation.world.buses[bus].sent,
                              .received = simulation.world.buses[bus].received};
    reading.shown = image_read_bus(simulation.world.image, bus);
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
    expect(is_about(shown->frames_sent, NEAR_WRAP + now.sent), "frames_sent is not the wire's");
    /* On a serial line, the noise and damaged telegrams of a fault phase are not counted. */
    bool is_serial = simulation.world.buses[bus].spec->protocol == PROTOCOL_PROFIBUS;
    uint32_t origin = is_serial ? before->shown.frames_received - before->received : NEAR_WRAP;
    expect(is_about(shown->frames_received, origin + now.received),
           "frames_received is not the wire's");
    expect(shown->frames_ignored == before->shown.frames_ignored &&
               shown->receive_drops == before->shown.receive_drops &&
               shown->bus_errors == before->shown.bus_errors &&
               shown->cycles_skipped == before->shown.cycles_skipped,
           "trouble was counted where there was none");
}

/* With no fault, no valve may stop, and the counters must keep time. */
static void run_calmly_until(int64_t end_us, const struct statistics *statistics)
{
    uint64_t starts = statistics->starts;
    uint32_t alive = read_gateway().alive;
    struct reading buses[CAMPAIGN_MAX_BUSES];
    for (size_t i = 0; i < ARRAY_LENGTH(buses); i++) {
        buses[i] = read_bus(i);
    }
    int64_t ticks = (end_us - current_run.now_us) / REPORT_PERIOD_US;
    simulation_calm(&simulation, ticks * REPORT_PERIOD_US);
    simulation_recover(&simulation);
    struct gateway_status gateway = read_gateway();
    uint32_t uptime_s = NEAR_WRAP + (uint32_t)((current_run.now_us - began_us) / US_PER_S);
    expect(statistics->starts == starts, "a valve has stopped with no fault");
    expect(gateway.alive - alive == (uint32_t)ticks, "the alive counter has lost time");
    expect(uptime_s - gateway.uptime_s <= 1, "the uptime is wrong");
    expect(image_await(simulation.world.image, 0), "requests are not confirmed");
    for (size_t i = 0; i < ARRAY_LENGTH(buses); i++) {
        check_calm_bus(i, &buses[i]);
    }
}

/* The counts of trouble have been checked as they wrapped. */
static void end(void)
{
    const struct world *world = &simulation.world;
    struct gateway_status gateway = read_gateway();
    expect(gateway.alive < NEAR_WRAP && gateway.uptime_s < NEAR_WRAP, "a clock has not wrapped");
    for (size_t i = 0; i < world->spec->bus_count; i++) {
        struct bus_status shown = read_bus(i).shown;
        expect(shown.frames_sent < NEAR_WRAP && shown.frames_received < NEAR_WRAP,
               "a frame count has not wrapped");
    }
    expect(counters_image_has_wrapped(world->image), "a counter of the image has not wrapped");
    expect(counters_plant_has_wrapped(world->plant), "a counter of the plant has not wrapped");
    simulation_end(&simulation);
}

void long_run_days(unsigned days, struct statistics *statistics)
{
    begin(0, statistics);
    rollover_provoke(&simulation);
    for (int64_t hour = 1; hour <= 24 * (int64_t)days && current_run.broken == 0; hour++) {
        weather_a_fault_phase();
        run_calmly_until(hour * HOUR_US + REPORT_PERIOD_US, statistics);
        if (hour % 24 == 0 && current_run.broken == 0) {
            printf("day %d\n", (int)(hour / 24));
        }
    }
    end();
}

void long_run_wraps(struct statistics *statistics)
{
    static const int64_t wraps_us[] = {INT64_C(1) << 31, INT64_C(1) << 32, US_PER_MS << 31,
                                       US_PER_MS << 32};
    for (size_t i = 0; i < ARRAY_LENGTH(wraps_us) && current_run.broken == 0; i++) {
        begin(wraps_us[i] - 20 * US_PER_S, statistics);
        run_calmly_until(wraps_us[i] + 20 * US_PER_S, statistics);
        rollover_provoke(&simulation);
        weather_a_fault_phase();
        end();
    }
}
