/* Queues the packets of one direction, and applies the wire's faults to them. */
#include "tests/scenario/campaign/wire.h"

#include "tests/frames.h"
#include "tests/scenario/campaign/current_run.h"

void wire_init(struct wire *wire, int64_t latency_us)
{
    wire->latency_us = latency_us;
    wire->trouble = (struct wire_trouble){0};
    wire->first = 0;
    wire->count = 0;
}

static struct packet *append(struct wire *wire, const struct packet *packet, int64_t delay_us)
{
    if (wire->count == WIRE_CAPACITY) {
        return NULL;
    }
    size_t place = (wire->first + wire->count++) % WIRE_CAPACITY;
    wire->due_us[place] = current_run.now_us + wire->latency_us + delay_us;
    memcpy(&wire->packets[place], packet, offsetof(struct packet, bytes) + packet->size);
    return &wire->packets[place];
}

void wire_inject(struct wire *wire, const struct packet *packet)
{
    append(wire, packet, 0);
}

void wire_put(struct wire *wire, const struct packet *packet, struct rng *rng)
{
    const struct wire_trouble *trouble = &wire->trouble;
    if (current_run.now_us >= trouble->until_us ||
        (packet->size == 0 && (packet->frame.id & trouble->only_mask) != trouble->only_id)) {
        append(wire, packet, 0);
        return;
    }
    if (rng_chance(rng, trouble->loss)) {
        TRACE("wire: loses %s", packet_text(packet));
        return;
    }
    bool is_late = rng_chance(rng, trouble->delays);
    struct packet *queued =
        append(wire, packet, is_late ? rng_span_us(rng, trouble->max_delay_ms) : 0);
    if (queued != NULL && packet->size > 0 && rng_chance(rng, trouble->damage)) {
        size_t bit = rng_below(rng, 8 * packet->size);
        queued->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    if (rng_chance(rng, trouble->repeats)) {
        append(wire, packet, 0);
    }
}

const struct packet *wire_take(struct wire *wire)
{
    if (wire_deadline(wire) > current_run.now_us) {
        return NULL;
    }
    const struct packet *packet = &wire->packets[wire->first];
    wire->count--;
    wire->first = wire->count > 0 ? (wire->first + 1) % WIRE_CAPACITY : 0;
    return packet;
}

int64_t wire_deadline(const struct wire *wire)
{
    return wire->count > 0 ? wire->due_us[wire->first] : NEVER;
}

const char *packet_text(const struct packet *packet)
{
    static char text[2 * PACKET_MAX_BYTES + 1];
    snprintf(text, sizeof text, "%s", packet->size == 0 ? frame_text(&packet->frame).text : "");
    for (size_t i = 0; i < packet->size; i++) {
        snprintf(text + 2 * i, 3, "%02X", packet->bytes[i]);
    }
    return text;
}
