/* Queues the packets of one direction, and applies the wire's faults to them. */
#include "tests/scenario/campaign/lane.h"

#include "tests/frames.h"
#include "tests/scenario/campaign/verdict.h"

void lane_init(struct lane *lane, int64_t latency_us)
{
    lane->latency_us = latency_us;
    lane->weather = (struct weather){0};
    lane->first = 0;
    lane->count = 0;
}

static struct packet *append(struct lane *lane, const struct packet *packet, int64_t delay_us)
{
    if (lane->count == LANE_CAPACITY) {
        return NULL;
    }
    size_t place = (lane->first + lane->count++) % LANE_CAPACITY;
    lane->due_us[place] = verdict.now_us + lane->latency_us + delay_us;
    memcpy(&lane->packets[place], packet, offsetof(struct packet, bytes) + packet->size);
    return &lane->packets[place];
}

void lane_inject(struct lane *lane, const struct packet *packet)
{
    append(lane, packet, 0);
}

void lane_put(struct lane *lane, const struct packet *packet, struct dice *dice)
{
    const struct weather *weather = &lane->weather;
    if (verdict.now_us >= weather->until_us ||
        (packet->size == 0 && (packet->frame.id & weather->only_mask) != weather->only_id)) {
        append(lane, packet, 0);
        return;
    }
    if (dice_chance(dice, weather->loss)) {
        TRACE("wire: loses %s", packet_text(packet));
        return;
    }
    bool is_late = dice_chance(dice, weather->delays);
    struct packet *queued =
        append(lane, packet, is_late ? dice_span_us(dice, weather->max_delay_ms) : 0);
    if (queued != NULL && packet->size > 0 && dice_chance(dice, weather->damage)) {
        size_t bit = dice_below(dice, 8 * packet->size);
        queued->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    if (dice_chance(dice, weather->repeats)) {
        append(lane, packet, 0);
    }
}

const struct packet *lane_take(struct lane *lane)
{
    if (lane_deadline(lane) > verdict.now_us) {
        return NULL;
    }
    const struct packet *packet = &lane->packets[lane->first];
    lane->count--;
    lane->first = lane->count > 0 ? (lane->first + 1) % LANE_CAPACITY : 0;
    return packet;
}

int64_t lane_deadline(const struct lane *lane)
{
    return lane->count > 0 ? lane->due_us[lane->first] : NEVER;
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
