/* One direction of a bus. It may lose, delay and repeat what it carries, but keeps the order. */
#ifndef CAMPAIGN_WIRE_H
#define CAMPAIGN_WIRE_H

#include "tests/scenario/campaign/packet.h"
#include "tests/scenario/campaign/rng.h"

/* More than this is lost, as in a socket's buffer. */
#define WIRE_CAPACITY 256

/* Each is the share of packets that have that fault, in per cent. */
struct wire_trouble {
    int64_t until_us;
    unsigned loss;
    unsigned repeats;
    unsigned delays;
    int64_t max_delay_ms;
    unsigned damage;    /* on a serial line: CAN drops a damaged frame by itself */
    uint32_t only_mask; /* of a frame's identifier: the others pass */
    uint32_t only_id;
};

struct wire {
    int64_t latency_us;
    struct wire_trouble trouble;
    size_t first;
    size_t count;
    int64_t due_us[WIRE_CAPACITY];
    struct packet packets[WIRE_CAPACITY];
};

void wire_init(struct wire *wire, int64_t latency_us);
void wire_put(struct wire *wire, const struct packet *packet, struct rng *rng);

/* Adds a packet that the wire's faults do not affect. */
void wire_inject(struct wire *wire, const struct packet *packet);

/* NULL if none is due. It is valid until the next is put. */
const struct packet *wire_take(struct wire *wire);
int64_t wire_deadline(const struct wire *wire);

const char *packet_text(const struct packet *packet);

#endif
