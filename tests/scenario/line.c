#include "tests/scenario/line.h"

#include "base/clock.h"
#include "sim/profibus/line.h"

#include <stdio.h>

#define QUEUE_BYTES 65536
#define TEXT_SIZE 32
#define SHOWN_BYTES 12
#define CHANNEL_BYTES 8
#define REPLY_DELAY_BITS 40
#define MISLED_US (50 * US_PER_MS)

static struct {
    uint32_t bitrate;
    bool (*record)(const char *text, bool from_gateway);
    void (*tamper)(struct burst *burst);
    int64_t busy_until_us;
    int64_t misled_until_us; /* a late reply, or noise, may be taken for the present one */
    size_t taken;
    size_t added;
} line;

static struct {
    int64_t at_us;
    uint8_t byte;
} queue[QUEUE_BYTES];

void line_open(uint32_t bitrate, bool (*record)(const char *text, bool from_gateway))
{
    memset(&line, 0, sizeof line);
    line.bitrate = bitrate;
    line.record = record;
}

void line_tamper(void (*tamper)(struct burst *burst))
{
    line.tamper = tamper;
}

static int64_t bits_to_us(size_t bits)
{
    return (int64_t)bits * US_PER_S / line.bitrate;
}

static void enqueue(const uint8_t *bytes, size_t size, int64_t at_us, int64_t gap_us)
{
    for (size_t i = 0; i < size; i++) {
        assert_true(line.added - line.taken < QUEUE_BYTES);
        queue[line.added % QUEUE_BYTES].at_us = at_us + (int64_t)i * gap_us;
        queue[line.added++ % QUEUE_BYTES].byte = bytes[i];
    }
}

void line_inject(const uint8_t *bytes, size_t size)
{
    enqueue(bytes, size, rig_now_us(), 0);
}

static void describe(char *text, unsigned address, const char *kind, const uint8_t *data,
                     size_t size)
{
    int at = snprintf(text, TEXT_SIZE, "%02X%s#", address, kind);
    for (size_t i = 0; i < size && i < SHOWN_BYTES; i++) {
        at += snprintf(text + at, TEXT_SIZE - at, "%02X", data[i]);
    }
}

/* It is read by the simulator's codec, not by the gateway's. False if it is lost. */
static bool record(const struct burst *burst, char text[TEXT_SIZE])
{
    static struct sim_line reader;
    struct sim_telegram telegram = {0};
    bool is_whole = false;
    for (size_t i = 0; i < burst->size; i++) {
        is_whole = sim_line_hear(&reader, burst->bytes[i], &telegram);
    }
    if (!is_whole) {
        assert_true(!burst->from_gateway && burst->size == 1);
        describe(text, burst->bytes[0], "", NULL, 0);
        return line.record(text, false);
    }
    unsigned address = burst->from_gateway ? telegram.destination : 0x80U | telegram.source;
    int sap = burst->from_gateway ? telegram.destination_sap : telegram.source_sap;
    size_t skipped = sap == SIM_NO_SAP && telegram.size > CHANNEL_BYTES ? CHANNEL_BYTES : 0;
    bool passes = true;
    if (skipped > 0 && telegram.data[0] != 0) {
        describe(text, address, "p", telegram.data, skipped);
        passes = line.record(text, burst->from_gateway);
    }
    char kind[8] = "";
    if (sap != SIM_NO_SAP) {
        snprintf(kind, sizeof kind, ":%u", (uint8_t)sap);
    } else if (telegram.size == 0) {
        kind[0] = ':';
    }
    describe(text, address, kind, telegram.data + skipped, telegram.size - skipped);
    return line.record(text, burst->from_gateway) && passes;
}

static void carry(struct burst *burst)
{
    static char text[TEXT_SIZE];
    burst->text = text;
    if (!record(burst, text)) {
        burst->size = 0;
    } else if (line.tamper != NULL) {
        line.tamper(burst);
    }
}

static bool send_request(struct plant *plant)
{
    int64_t now_us = rig_now_us();
    struct burst request = {.from_gateway = true};
    struct burst reply = {0};
    request.size = plant_next_bytes(plant, 0, request.bytes, now_us);
    if (request.size == 0) {
        return false;
    }
    if (now_us < line.busy_until_us && now_us >= line.misled_until_us) {
        fail_msg("the gateway talks over another telegram at %lld us", (long long)now_us);
    }
    line.busy_until_us = now_us + bits_to_us(11 * request.size);
    carry(&request);
    sim_network_receive_bytes(rig_network(), request.bytes, request.size, now_us);
    reply.size = sim_network_take_bytes(rig_network(), reply.bytes, sizeof reply.bytes);
    if (reply.size > 0) {
        line.busy_until_us += bits_to_us(REPLY_DELAY_BITS + 11 * reply.size);
        size_t size = reply.size;
        carry(&reply);
        if (reply.delay_us > 0 || reply.size > size) {
            line.misled_until_us = now_us + MISLED_US;
        }
        enqueue(reply.bytes, reply.size, line.busy_until_us + reply.delay_us, reply.gap_us);
    }
    return true;
}

int64_t line_deadline(void)
{
    return line.taken < line.added ? queue[line.taken % QUEUE_BYTES].at_us : NEVER;
}

bool line_turn(struct plant *plant)
{
    uint8_t bytes[LINE_BYTES];
    size_t size = 0;
    while (size < sizeof bytes && line_deadline() <= rig_now_us()) {
        bytes[size++] = queue[line.taken++ % QUEUE_BYTES].byte;
    }
    if (plant == NULL) {
        return false;
    }
    if (size > 0) {
        plant_receive_bytes(plant, 0, bytes, size, rig_now_us());
    }
    return send_request(plant) || size > 0;
}
