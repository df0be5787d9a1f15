/*
 * Counts the frames that are lost, in both directions. Every valve must get a command between two
 * SYNCs, and the gateway must have received as many frames as the devices have sent.
 */
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "tests/bench/bed.h"
#include "tests/bench/jobs.h"
#include "tests/bench/tools.h"

#include <string.h>

#define BUS_ADDRESS 100
#define BUS_LENGTH 20
#define RECEIVED_AT 4
#define SKIPPED_AT 16

/* The gateway shows its counters every 100 ms. */
#define SETTLING_US (300 * US_PER_MS)

struct tally {
    uint32_t frames;
    uint32_t missing_commands;
};

static const struct config *config;
static modbus_t *client;

/* Under the wire's lock. */
static struct tally tally;
static bool is_commanded[MAX_BUSES][SIM_MAX_NODE_ID + 1];
static uint32_t frames_to_gateway;
static bool is_silent;

static void end_cycle(size_t bus)
{
    for (size_t i = 0; i < config->plant.valve_count; i++) {
        const struct valve_spec *valve = &config->plant.valves[i];
        tally.missing_commands += valve->bus == bus && !is_commanded[bus][valve->address];
    }
    memset(is_commanded[bus], 0, sizeof is_commanded[bus]);
}

static void arrived(size_t bus, const struct frame *frame, int64_t at_ns)
{
    (void)at_ns;
    tally.frames++;
    if (frame->id == ID_SYNC) {
        end_cycle(bus);
    } else if (frame->id > ID_RPDO1 && frame->id <= ID_RPDO1 + SIM_MAX_NODE_ID) {
        is_commanded[bus][frame->id - ID_RPDO1] = true;
    }
}

static bool leaving(size_t bus, struct frame *frame)
{
    (void)bus;
    (void)frame;
    if (!is_silent) {
        tally.frames++;
        frames_to_gateway++;
    }
    return !is_silent;
}

static struct tally take_tally(void)
{
    wire_lock();
    struct tally taken = tally;
    tally = (struct tally){0};
    wire_unlock();
    return taken;
}

static uint32_t read_counter(int offset)
{
    uint32_t total = 0;
    for (size_t bus = 0; bus < config->plant.bus_count; bus++) {
        uint16_t words[2];
        int address = BUS_ADDRESS + BUS_LENGTH * (int)bus + offset;
        require(modbus_read_registers(client, address, 2, words) == 2, "read a counter");
        total += (uint32_t)words[0] << 16 | words[1];
    }
    return total;
}

/* The devices fall silent for good, since two moving counts cannot be compared. */
static void print_unreceived(void)
{
    wire_lock();
    is_silent = true;
    wire_unlock();
    clock_sleep_us(SETTLING_US);
    printf("\"unreceived\":%d,", (int32_t)(frames_to_gateway - read_counter(RECEIVED_AT)));
}

/* A round of no length is the last. */
static void run_round(int64_t duration_us)
{
    if (duration_us == 0) {
        print_unreceived();
        return;
    }
    uint32_t skipped = read_counter(SKIPPED_AT);
    take_tally();
    clock_sleep_us(duration_us);
    struct tally taken = take_tally();
    printf("\"frames\":%u,\"missing_commands\":%u,\"skipped\":%u,", taken.frames,
           taken.missing_commands, read_counter(SKIPPED_AT) - skipped);
}

void job_scale(char **arguments)
{
    config = bed_load(arguments[0]);
    bed_start(config, (struct witness){arrived, leaving}, PLC_SWEEPS);
    client = plc_connect(config);
    bed_serve(run_round);
}
