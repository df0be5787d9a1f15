/* The private state of the CANopen master, shared by master.c, node.c and schedule.c. */
#ifndef CAN_CANOPEN_INTERNAL_H
#define CAN_CANOPEN_INTERNAL_H

#include "can/canopen/ids.h"
#include "can/canopen/master.h"

/* Nodes that wait for their turn. They are served round-robin, so that each gets one. */
struct node_set {
    uint64_t members[2];
    uint8_t last_served;
};

/* What a node can wait to send, most urgent first. */
enum queue {
    QUEUE_FIRST,
    QUEUE_SECOND_COMMAND,
    QUEUE_URGENT_COMMAND,
    QUEUE_SIGNAL,
    QUEUE_CYCLE,
    QUEUE_START,
    QUEUE_GUARD,
    QUEUE_NMT,
    QUEUE_INPUT_START,
    QUEUE_CHANGED_COMMAND,
    QUEUE_SDO,
    QUEUE_COUNT,
};

enum node_phase {
    NODE_IDLE,
    NODE_UNSTARTED_AWAITING_SYNC,
    NODE_UNSTARTED,
    NODE_START_DUE,
    NODE_AWAITING_SYNC,
    NODE_EXCHANGING,
};

/* A SYNC with another identifier than the bus's. The first node that uses it stores it. */
struct extra_sync {
    uint8_t first_node;
    unsigned cycles_to_wait;
    unsigned urgent_cycles; /* cycles in which it is sent even if it is not due */
    bool runs;              /* it is sent in this cycle */
};

struct node {
    struct master *master;
    uint8_t id;
    const struct node_handlers *handlers;
    void *context;
    struct node_ids ids;
    struct node_sharing sharing;
    struct extra_sync *extra_sync; /* NULL if it follows the bus's SYNC */
    struct extra_sync own_extra_sync;
    uint8_t signal_length;
    enum node_phase phase;
    struct exchange exchange;
    int64_t repeat_at_us;
    struct frame first;
    struct sdo_client sdo;
    struct watch watch;
    struct twin_check twin_check;
    bool holds_guard_request; /* until its next SYNC */
    int64_t alarm_us;
};

struct master {
    struct master_settings settings;
    struct node *by_id[MAX_NODE_ID + 1];
    struct node *nodes[MAX_NODE_ID];
    size_t node_count;
    uint8_t sender_of[FRAME_MAX_STANDARD_ID + 1]; /* a node's id, or 0 */
    struct node_set queues[QUEUE_COUNT];
    struct node_set heard; /* nodes heard on their error control identifiers */

    bool is_up;
    int64_t alarm_us; /* no node has an earlier deadline */
    int64_t next_cycle_us;
    bool sync_due;                   /* a cycle is under way */
    struct node_set extra_syncs_due; /* by first node; these SYNCs end the cycle */
    int64_t sync_at_us;              /* the earliest time for this cycle's SYNC */
    int64_t last_sync_us;
    int64_t wire_free_us;   /* when all that was sent, and its answers, will have passed */
    int64_t budget_free_us; /* the same for changed commands, at their share of the bit rate */
    bool closing;
    unsigned cycles_to_close;
    struct master_counters counters;
};

void node_set_add(struct node_set *set, uint8_t id);
void node_set_remove(struct node_set *set, uint8_t id);
bool node_set_has(const struct node_set *set, uint8_t id);
bool node_set_is_empty(const struct node_set *set);

/* Removes and returns the next member. The set must not be empty. */
uint8_t node_set_take(struct node_set *set);

/* Queues the node's SDO frame, if any, and moves the master's alarm up to the node's deadline. */
void node_reschedule(struct node *node);

void node_advance(struct node *node, int64_t now_us);

/* False if the frame was not understood. */
bool node_receive(struct node *node, const struct frame *frame, int64_t now_us);

/* Queues a guarding request that was held back, if there is one. */
void node_release_guard_request(struct node *node);

/* Begins a cycle if one is due. */
void schedule_advance(struct master *master, int64_t now_us);

#endif
