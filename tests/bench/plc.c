#include "tests/bench/plc.h"

#include "base/clock.h"
#include "base/thread.h"
#include "tests/bench/tools.h"

#include <stdatomic.h>

#define STOPPED_VALVES_ADDRESS 6
#define KEEP_ALIVE_ADDRESS 900
#define STATE_BITS 0x000F
#define READY_BIT 0x4000
#define RESET_BIT 0x0100

#define TIMEOUT_S 60
#define RETRY_US (20 * US_PER_MS)
#define SHORTEST_SCAN_MS 20
#define SWEEP_STEPS 100
#define SWEEP_STEP 50

static struct {
    const struct config *config;
    enum plc_program program;
    uint16_t commands[MAX_SLOT * BLOCK_LENGTH];
    uint16_t statuses[MAX_SLOT * BLOCK_LENGTH];
    bool was_running[MAX_SLOT];
    atomic_bool all_run;
    atomic_uint stops;
} plc;

modbus_t *plc_connect(const struct config *config)
{
    modbus_t *client = modbus_new_tcp("127.0.0.1", config->modbus.listen.port);
    require(client != NULL, "create a Modbus client");
    modbus_set_response_timeout(client, TIMEOUT_S, 0);
    int64_t give_up_us = clock_now_us() + TIMEOUT_S * US_PER_S;
    while (modbus_connect(client) != 0) {
        require(clock_now_us() < give_up_us, "reach the gateway");
        clock_sleep_us(RETRY_US);
    }
    return client;
}

/* Returns whether the valve runs. */
static bool control(size_t valve, unsigned scan)
{
    uint16_t *command = &plc.commands[valve * BLOCK_LENGTH];
    uint16_t status = plc.statuses[valve * BLOCK_LENGTH];
    enum state state = (enum state)(status & STATE_BITS);
    bool runs = state == STATE_RUNNING;
    if (state == STATE_FAULT) {
        command[0] = scan % 2 == 0 ? RESET_BIT : MODE_OFF;
    } else if (state != STATE_OFF && !runs) {
        command[0] = MODE_OFF;
    } else if ((status & READY_BIT) != 0) {
        command[0] = MODE_RUN;
    }
    command[1] = (uint16_t)((scan + valve) % SWEEP_STEPS * SWEEP_STEP);
    if (plc.was_running[valve] && !runs) {
        atomic_fetch_add(&plc.stops, 1);
    }
    plc.was_running[valve] = runs;
    return runs;
}

static void exchange(modbus_t *client, unsigned scan)
{
    int total = (int)plc.config->plant.valve_count * BLOCK_LENGTH;
    for (int at = 0; at < total; at += VALVES_PER_REQUEST * BLOCK_LENGTH) {
        int count = (int)earlier(total - at, (int64_t)VALVES_PER_REQUEST * BLOCK_LENGTH);
        require(modbus_write_and_read_registers(client, COMMAND_ADDRESS + at, count,
                                                &plc.commands[at], STATUS_ADDRESS + at, count,
                                                &plc.statuses[at]) == count,
                "exchange commands and statuses");
    }
    bool all_run = true;
    for (size_t valve = 0; valve < plc.config->plant.valve_count; valve++) {
        all_run = control(valve, scan) && all_run;
    }
    atomic_store(&plc.all_run, all_run);
}

static void hold(modbus_t *client)
{
    uint16_t stopped = 1;
    require(modbus_write_and_read_registers(client, KEEP_ALIVE_ADDRESS, 1, &stopped,
                                            STOPPED_VALVES_ADDRESS, 1, &stopped) == 1,
            "send a keep-alive");
    if (stopped > 0) {
        atomic_store(&plc.all_run, false);
    }
}

static void *run(void *client)
{
    int64_t scan_us = ms_to_us(later(plc.config->plant.buses[0].cycle_ms, SHORTEST_SCAN_MS));
    int64_t next_us = clock_now_us();
    for (unsigned scan = 0;; scan++) {
        if (plc.program == PLC_HOLDS && atomic_load(&plc.all_run)) {
            hold(client);
        } else {
            exchange(client, scan);
        }
        int64_t now_us = clock_now_us();
        next_us = later(next_us + scan_us, now_us);
        clock_sleep_us(next_us - now_us);
    }
    return NULL;
}

void plc_start(const struct config *config, enum plc_program program)
{
    plc.config = config;
    plc.program = program;
    pthread_t thread;
    require(thread_start(&thread, "plc", run, plc_connect(config)), "start a thread");
    plc_await_running();
}

void plc_await_running(void)
{
    int64_t give_up_us = clock_now_us() + TIMEOUT_S * US_PER_S;
    while (!atomic_load(&plc.all_run)) {
        require(clock_now_us() < give_up_us, "get every valve to run");
        clock_sleep_us(RETRY_US);
    }
}

unsigned plc_stops(void)
{
    return atomic_load(&plc.stops);
}
