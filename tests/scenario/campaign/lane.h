/* One direction of a bus. It may lose, delay and repeat what it carries, but keeps the order. */
#ifndef CAMPAIGN_LANE_H
#define CAMPAIGN_LANE_H

#include "tests/scenario/campaign/dice.h"
#include "tests/scenario/campaign/packet.h"

/* More than this is lost, as in a socket's buffer. */
#define LANE_CAPACITY 256

/* Each is the share of packets that have that fault, in per cent. */
struct weather {
    int64_t until_us;
    unsigned loss;
    unsigned repeats;
    unsigned delays;
    int64_t max_delay_ms;
    unsigned damage;    /* on a serial line: CAN drops a damaged frame by itself */
    uint32_t only_mask; /* of a frame's identifier: the others pass */
    uint32_t only_id;
};

struct lane {
    int64_t latency_us;
    struct weather weather;
    size_t first;
    size_t count;
    int64_t due_us[LANE_CAPACITY];
    struct packet packets[LANE_CAPACITY];
};

void lane_init(struct lane *lane, int64_t latency_us);
void lane_put(struct lane *lane, const struct packet *packet, struct dice *dice);

/* Adds a packet that the wire's faults do not affect. */
void lane_inject(struct lane *lane, const struct packet *packet);

/* NULL if none is due. It is valid until the next is put. */
const struct packet *lane_take(struct lane *lane);
int64_t lane_deadline(const struct lane *lane);

const char *packet_text(const struct packet *packet);

#endif
