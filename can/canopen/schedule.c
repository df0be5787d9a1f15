/* Chooses the CANopen master's next frame: the cycle, and what may go between two cycles. */
#include "base/clock.h"
#include "can/canopen/internal.h"

#include <math.h>

#define NMT_START 0x01
#define NMT_ENTER_PRE_OPERATIONAL 0x80
#define SDO_ABORT_COMMAND 0x80

/* SDO frames fill the bus up to this share, and wait while the wire has a longer backlog. */
#define FULL_LOAD 0.95
#define SDO_BACKLOG_US US_PER_MS

/* Changed commands may run this far ahead of their share, so that one block write goes at once. */
#define MAX_BURST_US (10 * US_PER_MS)

#define CLOSING_CYCLES 2
#define CLOSING_CYCLE_US (10 * US_PER_MS)

/* ---- Sets of waiting nodes ---- */

static uint64_t bit_of(uint8_t id)
{
    return UINT64_C(1) << id % 64;
}

void node_set_add(struct node_set *set, uint8_t id)
{
    set->members[id / 64] |= bit_of(id);
}

void node_set_remove(struct node_set *set, uint8_t id)
{
    set->members[id / 64] &= ~bit_of(id);
}

bool node_set_has(const struct node_set *set, uint8_t id)
{
    return (set->members[id / 64] & bit_of(id)) != 0;
}

bool node_set_is_empty(const struct node_set *set)
{
    return (set->members[0] | set->members[1]) == 0;
}

uint8_t node_set_take(struct node_set *set)
{
    uint8_t id = set->last_served;
    do {
        id = (id + 1) & MAX_NODE_ID;
    } while (!node_set_has(set, id));
    node_set_remove(set, id);
    set->last_served = id;
    return id;
}

static bool is_waiting(const struct master *master, enum queue queue)
{
    return !node_set_is_empty(&master->queues[queue]);
}

static struct node *take_node(struct master *master, enum queue queue)
{
    return master->by_id[node_set_take(&master->queues[queue])];
}

/* ---- The cycle ---- */

static bool is_in_cycle(const struct master *master)
{
    return master->sync_due || !node_set_is_empty(&master->extra_syncs_due);
}

static void turn_extra_sync(struct master *master, struct extra_sync *extra_sync, unsigned every)
{
    extra_sync->runs =
        extra_sync->cycles_to_wait == 0 || extra_sync->urgent_cycles > 0 || master->closing;
    extra_sync->cycles_to_wait =
        (extra_sync->cycles_to_wait == 0 ? every : extra_sync->cycles_to_wait) - 1;
    if (extra_sync->urgent_cycles > 0) {
        extra_sync->urgent_cycles--;
    }
    if (extra_sync->runs) {
        node_set_add(&master->extra_syncs_due, extra_sync->first_node);
    }
}

static void begin_cycle(struct master *master)
{
    for (size_t i = 0; i < master->node_count; i++) {
        struct node *node = master->nodes[i];
        if (node->extra_sync == &node->own_extra_sync) {
            turn_extra_sync(master, node->extra_sync, node->sharing.sync_every);
        }
    }
    master->queues[QUEUE_CYCLE].last_served = 0;
    for (size_t i = 0; i < master->node_count; i++) {
        const struct node *node = master->nodes[i];
        if (node->phase != NODE_IDLE && (node->extra_sync == NULL || node->extra_sync->runs)) {
            enum queue queue = node->phase == NODE_START_DUE ? QUEUE_START : QUEUE_CYCLE;
            node_set_add(&master->queues[queue], node->id);
        }
    }
    master->sync_due = true;
    if (master->cycles_to_close > 0) {
        master->cycles_to_close--;
    }
}

/* Cycles keep their planned times. A missed cycle is left out, and is never sent later. */
void schedule_advance(struct master *master, int64_t now_us)
{
    if (now_us < master->next_cycle_us) {
        return;
    }
    const struct master_settings *settings = &master->settings;
    int64_t missed = (now_us - master->next_cycle_us) / settings->cycle_us;
    int64_t place_us = master->next_cycle_us + missed * settings->cycle_us;
    master->next_cycle_us = place_us + settings->cycle_us;
    master->counters.cycles_skipped += (uint32_t)missed;
    if (is_in_cycle(master) || now_us < master->last_sync_us + settings->min_sync_gap_us) {
        master->counters.cycles_skipped++;
    } else if (!master_is_closed(master)) {
        master->sync_at_us = place_us + settings->sync_delay_us;
        begin_cycle(master);
    }
}

void master_close(struct master *master, int64_t now_us)
{
    master->closing = true;
    master->cycles_to_close = CLOSING_CYCLES;
    if (master->next_cycle_us != NEVER) {
        master->settings.cycle_us = earlier(master->settings.cycle_us, CLOSING_CYCLE_US);
        master->next_cycle_us =
            later(now_us, master->last_sync_us + master->settings.min_sync_gap_us);
    }
}

bool master_is_closed(const struct master *master)
{
    bool has_no_cycle = master->next_cycle_us == NEVER;
    return master->closing && !is_in_cycle(master) &&
           (has_no_cycle || master->cycles_to_close == 0);
}

/* ---- Frames. Each returns the bits of the answer that it will cause. ---- */

static unsigned nmt_frame(const struct node *node, uint8_t command, struct frame *frame)
{
    *frame = (struct frame){.id = ID_NMT, .length = 2, .data = {command, node->id}};
    return 0;
}

static void follow_command(struct node *node, const struct frame *frame)
{
    if (node->ids.second_command != 0 && frame->id == node->ids.command) {
        node_set_add(&node->master->queues[QUEUE_SECOND_COMMAND], node->id);
    }
}

static unsigned first_frame(struct node *node, struct frame *frame)
{
    *frame = node->first;
    follow_command(node, frame);
    return 0;
}

static unsigned second_command_frame(const struct node *node, struct frame *frame)
{
    *frame = (struct frame){.id = node->ids.second_command};
    node->handlers->fill_second_command(node->context, frame);
    return frame_bits(frame);
}

static unsigned command_frame(struct node *node, struct frame *frame, int64_t now_us)
{
    struct master *master = node->master;
    node_set_remove(&master->queues[QUEUE_URGENT_COMMAND], node->id);
    node_set_remove(&master->queues[QUEUE_CHANGED_COMMAND], node->id);
    int64_t max_gap_us = node->exchange.max_gap_us;
    if (max_gap_us > 0 && max_gap_us < master->settings.cycle_us) {
        node->repeat_at_us = now_us + max_gap_us;
        node_reschedule(node);
    }
    *frame = (struct frame){.id = node->ids.command};
    node->handlers->fill_command(node->context, frame, now_us);
    follow_command(node, frame);
    return frame_bits(frame);
}

/*
 * A device may resume its last command when it is started. So starts come at the end of a cycle,
 * where the node's new command and the SYNC follow at once.
 */
static unsigned start_frame(struct node *node, struct frame *frame)
{
    node->phase = NODE_AWAITING_SYNC;
    node_set_add(&node->master->queues[QUEUE_URGENT_COMMAND], node->id);
    return nmt_frame(node, NMT_START, frame);
}

static void start_watch(struct node *node, int64_t now_us)
{
    if (node->watch.kind != node->exchange.watch) {
        watch_start(&node->watch, node->exchange.watch, now_us);
        node_reschedule(node);
    }
}

static unsigned input_start_frame(struct node *node, struct frame *frame, int64_t now_us)
{
    start_watch(node, now_us);
    return nmt_frame(node, NMT_START, frame);
}

/* The bus's SYNC goes first, so that its period does not depend on the extra SYNCs. */
static unsigned sync_frame(struct master *master, struct frame *frame, int64_t now_us)
{
    const struct node *first_node =
        master->sync_due ? NULL : master->by_id[node_set_take(&master->extra_syncs_due)];
    const struct extra_sync *extra_sync = first_node != NULL ? first_node->extra_sync : NULL;
    master->sync_due = false;
    master->last_sync_us = now_us;
    for (size_t i = 0; i < master->node_count; i++) {
        struct node *node = master->nodes[i];
        if (node->extra_sync != extra_sync) {
            continue;
        }
        node_release_guard_request(node);
        if (node->phase == NODE_AWAITING_SYNC) {
            node->phase = NODE_EXCHANGING;
            start_watch(node, now_us);
        } else if (node->phase == NODE_UNSTARTED_AWAITING_SYNC) {
            node->phase = NODE_UNSTARTED;
            node_set_alarm(node, now_us);
        }
    }
    *frame = (struct frame){.id = first_node != NULL ? first_node->sharing.sync_id : ID_SYNC};
    return 0;
}

static unsigned signal_frame(const struct node *node, struct frame *frame)
{
    *frame = (struct frame){.id = node->ids.signal_to, .length = node->signal_length};
    return frame_worst_bits(false, 1);
}

static unsigned guard_frame(const struct node *node, struct frame *frame)
{
    if (node->watch.kind == WATCH_MUTUAL) {
        *frame = (struct frame){.id = node->ids.heartbeat, .length = 1, .data = {NMT_OPERATIONAL}};
        return 0;
    }
    *frame = (struct frame){.id = ID_NODE_STATE + node->id, .remote = true, .length = 1};
    return frame_worst_bits(false, 1);
}

static unsigned sdo_frame(struct node *node, struct frame *frame, int64_t now_us)
{
    sdo_take_frame(&node->sdo, frame, now_us);
    if (frame->data[0] != SDO_ABORT_COMMAND) {
        twin_check_request(&node->twin_check, now_us);
    }
    node_reschedule(node);
    return frame_bits(frame);
}

/* ---- Choosing the next frame ---- */

static int64_t after_bits(const struct master *master, int64_t free_us, unsigned bits, double share,
                          int64_t now_us)
{
    double duration_us = bits * (double)US_PER_S / (share * master->settings.bitrate);
    return later(free_us, now_us) + (int64_t)ceil(duration_us);
}

static int64_t changed_command_turn_us(const struct master *master)
{
    bool has_turn = is_waiting(master, QUEUE_CHANGED_COMMAND) && master->settings.spare_load > 0;
    return has_turn ? master->budget_free_us - MAX_BURST_US : NEVER;
}

static int64_t sdo_turn_us(const struct master *master)
{
    return is_waiting(master, QUEUE_SDO) ? master->wire_free_us - SDO_BACKLOG_US : NEVER;
}

static unsigned changed_command_frame(struct master *master, struct frame *frame, int64_t now_us)
{
    unsigned answer_bits = command_frame(take_node(master, QUEUE_CHANGED_COMMAND), frame, now_us);
    unsigned frames = is_waiting(master, QUEUE_SECOND_COMMAND) ? 2 : 1;
    master->budget_free_us =
        after_bits(master, master->budget_free_us, frames * (frame_bits(frame) + answer_bits),
                   master->settings.spare_load, now_us);
    return answer_bits;
}

static bool choose_frame(struct master *master, struct frame *frame, unsigned *answer_bits,
                         int64_t now_us)
{
    if (is_waiting(master, QUEUE_FIRST)) {
        *answer_bits = first_frame(take_node(master, QUEUE_FIRST), frame);
    } else if (is_waiting(master, QUEUE_SECOND_COMMAND)) {
        *answer_bits = second_command_frame(take_node(master, QUEUE_SECOND_COMMAND), frame);
    } else if (is_waiting(master, QUEUE_URGENT_COMMAND)) {
        *answer_bits = command_frame(take_node(master, QUEUE_URGENT_COMMAND), frame, now_us);
    } else if (is_waiting(master, QUEUE_SIGNAL)) {
        *answer_bits = signal_frame(take_node(master, QUEUE_SIGNAL), frame);
    } else if (is_waiting(master, QUEUE_CYCLE)) {
        *answer_bits = command_frame(take_node(master, QUEUE_CYCLE), frame, now_us);
    } else if (is_in_cycle(master) && now_us < master->sync_at_us) {
        /* Until the SYNC is due, only changed commands may go: a client waits for those. */
        if (now_us < changed_command_turn_us(master)) {
            return false;
        }
        *answer_bits = changed_command_frame(master, frame, now_us);
    } else if (is_waiting(master, QUEUE_START)) {
        *answer_bits = start_frame(take_node(master, QUEUE_START), frame);
    } else if (is_in_cycle(master)) {
        *answer_bits = sync_frame(master, frame, now_us);
    } else if (is_waiting(master, QUEUE_GUARD)) {
        *answer_bits = guard_frame(take_node(master, QUEUE_GUARD), frame);
    } else if (is_waiting(master, QUEUE_NMT)) {
        *answer_bits = nmt_frame(take_node(master, QUEUE_NMT), NMT_ENTER_PRE_OPERATIONAL, frame);
    } else if (is_waiting(master, QUEUE_INPUT_START)) {
        *answer_bits = input_start_frame(take_node(master, QUEUE_INPUT_START), frame, now_us);
    } else if (now_us >= changed_command_turn_us(master)) {
        *answer_bits = changed_command_frame(master, frame, now_us);
    } else if (now_us >= sdo_turn_us(master)) {
        *answer_bits = sdo_frame(take_node(master, QUEUE_SDO), frame, now_us);
    } else {
        return false;
    }
    return true;
}

bool master_next_frame(struct master *master, struct frame *frame, int64_t now_us)
{
    unsigned answer_bits = 0;
    if (!master->is_up || master_is_closed(master) ||
        !choose_frame(master, frame, &answer_bits, now_us)) {
        return false;
    }
    int64_t free_us = after_bits(master, master->wire_free_us, frame_bits(frame) + answer_bits,
                                 FULL_LOAD, now_us);
    /* The backlog is an estimate, and must not grow for ever on a bus that is overloaded. */
    master->wire_free_us = earlier(free_us, now_us + later(master->settings.cycle_us, US_PER_S));
    return true;
}

int64_t master_next_frame_us(const struct master *master)
{
    if (!master->is_up || master_is_closed(master)) {
        return NEVER;
    }
    int64_t other_us = is_in_cycle(master) ? master->sync_at_us : sdo_turn_us(master);
    return earlier(changed_command_turn_us(master), other_us);
}
