/*
 * The CANopen master of one bus. It is passive: frames and the time go in, and the link pulls
 * frames out. A command is encoded only when it is pulled, so none grows old in a queue. Each cycle
 * is one RPDO for every started node, and then the SYNC that makes them valid. Nodes with an extra
 * SYNC take part only in the cycles that have it.
 */
#ifndef CAN_CANOPEN_MASTER_H
#define CAN_CANOPEN_MASTER_H

#include "can/canopen/node.h"
#include "can/frame.h"

#include <stdbool.h>
#include <stdint.h>

struct master_settings {
    uint32_t bitrate;
    int64_t cycle_us; /* 0 for no cycle, and so no SYNC */
    int64_t min_sync_gap_us;
    int64_t guard_us;
    uint32_t life_factor;
    double spare_load;     /* the share of the bit rate that changed commands may add */
    int64_t sync_delay_us; /* the least time from a cycle's planned start to its SYNC */
};

struct master_counters {
    uint32_t frames_ignored;
    uint32_t cycles_skipped;
};

struct master;

/* NULL when out of memory. It sends nothing before master_resume. */
struct master *master_create(const struct master_settings *settings);
void master_destroy(struct master *master);

/* Call it before the first master_resume. The master owns the node. NULL when out of memory. */
struct node *master_add_node(struct master *master, uint8_t id,
                             const struct node_handlers *handlers, void *context);

/* The link has come up, or has gone down. The nodes' drivers are told by the caller. */
void master_resume(struct master *master, int64_t now_us);
void master_suspend(struct master *master);

void master_advance(struct master *master, int64_t now_us);
void master_receive(struct master *master, const struct frame *frame, int64_t now_us);
bool master_next_frame(struct master *master, struct frame *frame, int64_t now_us);

/* When master_advance is due. */
int64_t master_deadline(const struct master *master);

/* When master_next_frame will have a frame that it has just held back. */
int64_t master_next_frame_us(const struct master *master);

/* Runs two last cycles without delay. The second is there in case a frame of the first is lost. */
void master_close(struct master *master, int64_t now_us);
bool master_is_closed(const struct master *master);

struct master_counters master_counters(const struct master *master);

#endif
