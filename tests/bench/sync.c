/* When each SYNC arrives, and each frame of a bare timer loop that runs half a period after it. */
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "tests/bench/baselines.h"
#include "tests/bench/bed.h"
#include "tests/bench/jobs.h"
#include "tests/bench/tools.h"

#define PHASE_CYCLES 50

static struct samples arrivals[STATION_COUNT];
static bool is_recording;

static void arrived(size_t bus, const struct frame *frame, int64_t at_ns)
{
    (void)bus;
    if (is_recording && frame->id == ID_SYNC) {
        samples_add(&arrivals[STATION_GATEWAY], at_ns);
    } else if (is_recording && frame->id == BASELINE_ID) {
        samples_add(&arrivals[STATION_BASELINE], at_ns);
    }
}

static void record(int64_t duration_us)
{
    wire_lock();
    is_recording = true;
    wire_unlock();
    clock_sleep_us(duration_us);
    wire_lock();
    is_recording = false;
    wire_unlock();
}

static void run_round(int64_t duration_us)
{
    record(duration_us);
    samples_print(&arrivals[STATION_GATEWAY], "gateway");
    samples_print(&arrivals[STATION_BASELINE], "baseline");
}

/* The monotonic instant of a SYNC that was on time: it came one period after the one before. */
static int64_t find_phase_us(int64_t period_us)
{
    struct samples *syncs = &arrivals[STATION_GATEWAY];
    record(PHASE_CYCLES * period_us);
    int64_t best_ns = 0;
    int64_t least_error_ns = INT64_MAX;
    for (size_t i = 1; i < syncs->count; i++) {
        int64_t error_ns = syncs->values[i] - syncs->values[i - 1] - period_us * NS_PER_US;
        if (later(error_ns, -error_ns) < least_error_ns) {
            least_error_ns = later(error_ns, -error_ns);
            best_ns = syncs->values[i];
        }
    }
    require(best_ns != 0, "hear a SYNC");
    syncs->count = 0;
    return clock_now_us() - (stamp_ns() - best_ns) / NS_PER_US;
}

void job_sync(char **arguments)
{
    const struct config *config = bed_load(arguments[0]);
    int64_t period_us = ms_to_us(config->plant.buses[0].cycle_ms);
    bed_start(config, (struct witness){.arrived = arrived}, PLC_SWEEPS);
    baseline_start_timer(&config->links[0], find_phase_us(period_us) + period_us / 2, period_us);
    clock_sleep_us(PHASE_CYCLES * period_us);
    bed_serve(run_round);
}
