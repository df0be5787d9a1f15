/*
 * One value's way through the gateway, and through a bare relay, in turn. The first valve is the
 * one that is probed. It has its set-point or position in bytes 2 and 3, and a pressure in 4 and 5.
 */
#include "base/bytes.h"
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "tests/bench/baselines.h"
#include "tests/bench/bed.h"
#include "tests/bench/jobs.h"
#include "tests/bench/tools.h"

#include <stdlib.h>
#include <string.h>

#define SET_POINT_AT 2
#define PRESSURE_AT 4
#define SHORTEST_PAUSE_US 1000
#define TIMEOUT_US (5 * US_PER_S)
#define VALUE_COUNT 1000
#define SET_POINT_STEP 5

static const struct frame relayed = {.id = BASELINE_ID, .length = 6};

static struct {
    const struct config *config;
    int modbus_fd;
    int relay_fd;
    unsigned count;
    struct samples gateway;
    struct samples baseline;
    /* How long after a write, and after its reply, the old set-point still came; or 0. */
    struct samples old_after_request;
    struct samples old_after_reply;
} probe;

/* Under the wire's lock. */
static struct seen {
    int64_t news_ns; /* of the relay's frame, or of the first command with a new set-point */
    int64_t old_ns;  /* of the last command before that */
    uint32_t set_point;
    struct frame feedback;
    uint16_t pressure;
} seen;

static void arrived(size_t bus, const struct frame *frame, int64_t at_ns)
{
    (void)bus;
    if (frame->id == BASELINE_ID) {
        seen.news_ns = at_ns;
    }
    if (frame->id != ID_RPDO1 + probe.config->plant.valves[0].address) {
        return;
    }
    uint32_t set_point = get_le(frame->data + SET_POINT_AT, 2);
    if (set_point != seen.set_point) {
        seen.set_point = set_point;
        seen.news_ns = at_ns;
    } else if (seen.news_ns == 0) {
        seen.old_ns = at_ns;
    }
}

static bool leaving(size_t bus, struct frame *frame)
{
    (void)bus;
    if (frame->id == ID_TPDO1 + probe.config->plant.valves[0].address) {
        put_le(frame->data + PRESSURE_AT, 2, seen.pressure);
        seen.feedback = *frame;
    }
    return true;
}

/* So that the probes fall anywhere in the cycle, and each finds the other threads asleep. */
static void pause_at_random(int64_t spread_us)
{
    clock_sleep_us(SHORTEST_PAUSE_US + random() % spread_us);
}

static void forget_news(void)
{
    wire_lock();
    seen.news_ns = 0;
    seen.old_ns = 0;
    wire_unlock();
}

static struct seen await_news(void)
{
    int64_t give_up_us = clock_now_us() + TIMEOUT_US;
    struct seen copy = {0};
    while (copy.news_ns == 0) {
        require(clock_now_us() < give_up_us, "find the probe on the wire");
        pause_at_random(SHORTEST_PAUSE_US);
        wire_lock();
        copy = seen;
        wire_unlock();
    }
    return copy;
}

/* Both functions that the probes use have two words. Returns when the request was sent. */
static int64_t send_request(uint8_t function, uint16_t address, uint16_t word)
{
    const uint8_t request[] = {
        0, 1, 0, 0, 0, 6, 1, function, address >> 8, address & 0xFF, word >> 8, word & 0xFF,
    };
    int64_t at_ns = stamp_ns();
    send_all(probe.modbus_fd, request, sizeof request);
    return at_ns;
}

/* Returns when the reply arrived. */
static int64_t receive_reply(uint8_t function, uint16_t *last_word)
{
    uint8_t reply[12];
    size_t size = function == MODBUS_FC_WRITE_SINGLE_REGISTER ? 12 : 11;
    int64_t at_ns;
    ssize_t count = receive_stamped(probe.modbus_fd, reply, sizeof reply, &at_ns);
    require(count == (ssize_t)size && reply[7] == function, "get a good reply");
    *last_word = (uint16_t)(reply[size - 2] << 8 | reply[size - 1]);
    return at_ns;
}

/* ---- Modbus write to frame ---- */

/* Returns when it was sent. The values are above all that the PLC has written. */
static int64_t write_set_point(int64_t *replied_ns)
{
    uint16_t value = (uint16_t)((VALUE_COUNT + probe.count++ % VALUE_COUNT) * SET_POINT_STEP);
    forget_news();
    int64_t sent_ns = send_request(MODBUS_FC_WRITE_SINGLE_REGISTER, COMMAND_ADDRESS + 1, value);
    *replied_ns = receive_reply(MODBUS_FC_WRITE_SINGLE_REGISTER, &value);
    return sent_ns;
}

static void probe_write(void)
{
    int64_t replied_ns;
    int64_t sent_ns = write_set_point(&replied_ns);
    samples_add(&probe.gateway, await_news().news_ns - sent_ns);

    char bytes[ENCODED_FRAME_SIZE];
    size_t size = wire_encode(&probe.config->links[0], &relayed, bytes);
    forget_news();
    sent_ns = stamp_ns();
    send_all(probe.relay_fd, bytes, size);
    samples_add(&probe.baseline, await_news().news_ns - sent_ns);
}

static void probe_next_cycle(void)
{
    pause_at_random(ms_to_us(probe.config->plant.buses[0].cycle_ms));
    int64_t replied_ns;
    int64_t sent_ns = write_set_point(&replied_ns);
    struct seen news = await_news();
    samples_add(&probe.gateway, news.news_ns - sent_ns);
    samples_add(&probe.old_after_request, later(news.old_ns - sent_ns, 0));
    samples_add(&probe.old_after_reply, later(news.old_ns - replied_ns, 0));
}

/* ---- Frame to readable register ---- */

static int64_t await_pressure(uint16_t wanted)
{
    int64_t give_up_us = clock_now_us() + TIMEOUT_US;
    for (;;) {
        uint16_t value;
        send_request(MODBUS_FC_READ_HOLDING_REGISTERS, STATUS_ADDRESS + 2, 1);
        int64_t replied_ns = receive_reply(MODBUS_FC_READ_HOLDING_REGISTERS, &value);
        if (value == wanted) {
            return replied_ns;
        }
        require(clock_now_us() < give_up_us, "find the probe in its register");
    }
}

static void probe_feedback(void)
{
    uint16_t pressure = (uint16_t)(1 + probe.count++ % VALUE_COUNT);
    pause_at_random(SHORTEST_PAUSE_US);
    wire_lock();
    seen.pressure = pressure;
    put_le(seen.feedback.data + PRESSURE_AT, 2, pressure);
    int64_t sent_ns = wire_send(STATION_GATEWAY, &seen.feedback);
    wire_unlock();
    samples_add(&probe.gateway, await_pressure(pressure) - sent_ns);

    char bytes[ENCODED_FRAME_SIZE];
    size_t size = wire_encode(&probe.config->links[0], &relayed, bytes);
    pause_at_random(SHORTEST_PAUSE_US);
    wire_lock();
    sent_ns = wire_send(STATION_BASELINE, &relayed);
    wire_unlock();
    samples_add(&probe.baseline, receive_all(probe.relay_fd, bytes, size) - sent_ns);
}

/* ---- Rounds ---- */

static void (*probe_once)(void);

static void run_round(int64_t duration_us)
{
    unsigned left_out = 0;
    for (int64_t end_us = clock_now_us() + duration_us; clock_now_us() < end_us;) {
        plc_await_running();
        unsigned stops = plc_stops();
        size_t counts[] = {probe.gateway.count, probe.baseline.count, probe.old_after_reply.count};
        probe_once();
        /* A machine that freezes trips the valve, and what comes then is the PLC's own value. */
        if (plc_stops() != stops) {
            probe.gateway.count = counts[0];
            probe.baseline.count = counts[1];
            probe.old_after_request.count = counts[2];
            probe.old_after_reply.count = counts[2];
            left_out++;
        }
    }
    samples_print(&probe.gateway, "gateway");
    samples_print(&probe.baseline, "baseline");
    samples_print(&probe.old_after_request, "old_after_request");
    samples_print(&probe.old_after_reply, "old_after_reply");
    printf("\"left_out\":%u,", left_out);
}

static void serve(const char *path, void (*once)(void))
{
    probe.config = bed_load(path);
    probe_once = once;
    struct witness witness = {arrived, once == probe_feedback ? leaving : NULL};
    bed_start(probe.config, witness, PLC_HOLDS);
    probe.relay_fd = baseline_start_relay(&probe.config->links[0]);
    probe.modbus_fd = connect_to(probe.config->modbus.listen.port);
    clock_sleep_us(US_PER_S / 2);
    bed_serve(run_round);
}

void job_write(char **arguments)
{
    serve(arguments[0], probe_write);
}

void job_next_cycle(char **arguments)
{
    serve(arguments[0], probe_next_cycle);
}

void job_feedback(char **arguments)
{
    serve(arguments[0], probe_feedback);
}
