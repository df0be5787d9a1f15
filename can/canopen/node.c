/* The master's state of one node: its identifiers, its exchange and its replies. */
#include "base/array.h"
#include "base/clock.h"
#include "can/canopen/internal.h"

#define URGENT_CYCLES 2

static void enqueue(struct node *node, enum queue queue)
{
    node_set_add(&node->master->queues[queue], node->id);
}

/* A stop goes out in the next cycle, and in one more in case a frame is lost. */
static void make_urgent(struct node *node)
{
    if (node->extra_sync != NULL) {
        node->extra_sync->urgent_cycles = URGENT_CYCLES;
    }
}

void node_reschedule(struct node *node)
{
    if (sdo_has_frame(&node->sdo)) {
        enqueue(node, QUEUE_SDO);
    }
    int64_t deadline_us = earlier(node->alarm_us, node->sdo.deadline_us);
    deadline_us = earlier(deadline_us, node->repeat_at_us);
    deadline_us = earlier(deadline_us, node->watch.request_at_us);
    deadline_us = earlier(deadline_us, node->watch.lost_at_us);
    node->master->alarm_us = earlier(node->master->alarm_us, deadline_us);
}

struct node_ids node_default_ids(const struct node *node)
{
    return (struct node_ids){
        .command = ID_RPDO1 + node->id,
        .feedback = ID_TPDO1 + node->id,
        .emergency = ID_EMCY + node->id,
    };
}

/* Extra SYNCs begin in different cycles, so that slow ones do not all fall into the same cycle. */
static struct extra_sync *find_extra_sync(struct node *node)
{
    const struct master *master = node->master;
    unsigned extra_syncs = 0;
    for (size_t i = 0; i < master->node_count; i++) {
        const struct node *other = master->nodes[i];
        if (other->extra_sync != NULL && other->sharing.sync_id == node->sharing.sync_id) {
            return other->extra_sync;
        }
        extra_syncs += other->extra_sync == &other->own_extra_sync ? 1 : 0;
    }
    node->own_extra_sync =
        (struct extra_sync){node->id, .cycles_to_wait = extra_syncs % node->sharing.sync_every};
    return &node->own_extra_sync;
}

void node_share(struct node *node, const struct node_sharing *sharing)
{
    node->sharing = *sharing;
    if (sharing->sync_id != 0) {
        node->extra_sync = find_extra_sync(node);
    }
}

static bool uses(const struct node *node, uint32_t id)
{
    const uint32_t used[] = {
        node->ids.command,      node->ids.feedback,       node->ids.emergency,
        node->ids.signal_to,    node->ids.signal_from,    node->sharing.sync_id,
        node->sharing.relay_id, node->ids.second_command, node->ids.second_feedback};
    for (size_t i = 0; id != 0 && i < ARRAY_LENGTH(used); i++) {
        if (used[i] == id) {
            return true;
        }
    }
    return false;
}

uint8_t node_find_id_user(const struct node *node, uint32_t id)
{
    const struct master *master = node->master;
    for (size_t i = 0; i < master->node_count; i++) {
        const struct node *other = master->nodes[i];
        if (other != node && uses(other, id)) {
            return other->id;
        }
    }
    return 0;
}

bool node_has_neighbour(const struct node *node, uint32_t node_id)
{
    return node_id <= MAX_NODE_ID && node_id != node->id && node->master->by_id[node_id] != NULL;
}

bool node_has_heard(const struct node *node, uint8_t node_id)
{
    return node_set_has(&node->master->heard, node_id);
}

enum twin_state node_twin(const struct node *node)
{
    return node->twin_check.state;
}

void node_set_ids(struct node *node, const struct node_ids *ids)
{
    uint8_t *sender_of = node->master->sender_of;
    sender_of[node->ids.feedback] = 0;
    sender_of[node->ids.emergency] = 0;
    sender_of[node->ids.signal_from] = 0;
    sender_of[node->ids.second_feedback] = 0;
    node->ids = *ids;
    sender_of[ids->signal_from] = node->id;
    sender_of[ids->second_feedback] = node->id;
    sender_of[ids->feedback] = node->id;
    sender_of[ids->emergency] = node->id;
    /* Identifier 0 means "none", so it belongs to no node. */
    sender_of[0] = 0;
}

void node_command_unstarted(struct node *node, const struct node_ids *ids, int64_t max_gap_us)
{
    node->ids.command = ids->command;
    node->ids.second_command = ids->second_command;
    node->exchange.max_gap_us = max_gap_us;
    node->phase = NODE_UNSTARTED_AWAITING_SYNC;
    enqueue(node, QUEUE_URGENT_COMMAND);
    make_urgent(node);
}

bool node_awaits_first_sync(const struct node *node)
{
    return node->phase == NODE_UNSTARTED_AWAITING_SYNC;
}

void node_start(struct node *node, const struct exchange *exchange)
{
    node->exchange = *exchange;
    node_start_again(node);
}

void node_start_input(struct node *node, enum watch_kind watch)
{
    node->exchange = (struct exchange){.watch = watch};
    enqueue(node, QUEUE_INPUT_START);
}

bool node_has_sync(const struct node *node)
{
    return node->master->settings.cycle_us > 0;
}

void node_start_again(struct node *node)
{
    node->phase = NODE_START_DUE;
    make_urgent(node);
}

bool node_is_exchanging(const struct node *node)
{
    return node->phase == NODE_AWAITING_SYNC || node->phase == NODE_EXCHANGING;
}

void node_pause(struct node *node)
{
    node->phase = NODE_IDLE;
    node->repeat_at_us = NEVER;
    sdo_cancel(&node->sdo);
    for (enum queue queue = QUEUE_FIRST; queue < QUEUE_COUNT; queue++) {
        if (queue != QUEUE_GUARD) {
            node_set_remove(&node->master->queues[queue], node->id);
        }
    }
}

void node_forget(struct node *node)
{
    node_pause(node);
    watch_stop(&node->watch);
    node->holds_guard_request = false;
    node_set_remove(&node->master->queues[QUEUE_GUARD], node->id);
}

void node_enter_pre_operational(struct node *node)
{
    enqueue(node, QUEUE_NMT);
}

/* An extra SYNC follows the bus's SYNC, and a full link can delay it. */
static bool can_join_cycle(const struct node *node)
{
    const struct master *master = node->master;
    return master->sync_due ||
           (node->extra_sync != NULL &&
            node_set_has(&master->extra_syncs_due, node->extra_sync->first_node));
}

/* Without this, the SYNC that is still to come would make the command before the stop valid. */
static void join_cycle(struct node *node)
{
    enqueue(node, QUEUE_CYCLE);
    if (node->extra_sync != NULL) {
        node_set_add(&node->master->extra_syncs_due, node->extra_sync->first_node);
    }
}

void node_command_changed(struct node *node, bool is_stop)
{
    if (is_stop) {
        make_urgent(node);
        node_set_remove(&node->master->queues[QUEUE_SIGNAL], node->id);
    }
    if (node->phase == NODE_EXCHANGING && node->exchange.event_driven) {
        enqueue(node, is_stop ? QUEUE_URGENT_COMMAND : QUEUE_CHANGED_COMMAND);
    } else if (node->phase == NODE_EXCHANGING && is_stop && can_join_cycle(node)) {
        join_cycle(node);
    }
}

void node_send_first(struct node *node, const struct frame *frame)
{
    node->first = *frame;
    enqueue(node, QUEUE_FIRST);
    make_urgent(node);
}

void node_send_signal(struct node *node, uint8_t length)
{
    if (node->phase == NODE_EXCHANGING && node->ids.signal_to != 0) {
        node->signal_length = length;
        enqueue(node, QUEUE_SIGNAL);
    }
}

void node_transfer(struct node *node, const struct sdo_request *request)
{
    sdo_start(&node->sdo, request);
    node_reschedule(node);
}

bool node_is_transferring(const struct node *node)
{
    return sdo_is_busy(&node->sdo);
}

void node_set_alarm(struct node *node, int64_t at_us)
{
    node->alarm_us = at_us;
    node_reschedule(node);
}

/* The handler gets a copy, since it may start the next transfer. */
static void deliver_result(struct node *node, int64_t now_us)
{
    struct sdo_result result = node->sdo.result;
    node->handlers->transfer_done(node->context, &result, now_us);
}

/*
 * A node that has not answered may have missed its safe command too. Guarding can clear its
 * watchdog's fault, and so bring back its earlier command. So the safe command must come first.
 */
static void request_guarding(struct node *node)
{
    node->holds_guard_request = node->phase == NODE_EXCHANGING && watch_is_retrying(&node->watch);
    if (!node->holds_guard_request) {
        enqueue(node, QUEUE_GUARD);
    }
}

void node_release_guard_request(struct node *node)
{
    if (node->holds_guard_request && node->watch.kind == WATCH_GUARDING) {
        enqueue(node, QUEUE_GUARD);
    }
    node->holds_guard_request = false;
}

void node_advance(struct node *node, int64_t now_us)
{
    if (now_us >= node->watch.lost_at_us) {
        watch_stop(&node->watch);
        node->handlers->lost(node->context, now_us);
    }
    if (watch_take_request(&node->watch, now_us)) {
        request_guarding(node);
    }
    if (now_us >= node->repeat_at_us) {
        node->repeat_at_us = NEVER;
        enqueue(node, QUEUE_URGENT_COMMAND);
    }
    if (sdo_expire(&node->sdo, now_us)) {
        deliver_result(node, now_us);
    }
    if (now_us >= node->alarm_us) {
        node->alarm_us = NEVER;
        node->handlers->alarm(node->context, now_us);
    }
    node_reschedule(node);
}

static bool receive_state(struct node *node, const struct frame *frame, int64_t now_us)
{
    if (frame->length < 1) {
        return false;
    }
    enum nmt_state state = watch_state_of(frame->data[0]);
    bool is_boot_up = frame->data[0] == NMT_BOOT_UP;
    bool is_known =
        state == NMT_STOPPED || state == NMT_OPERATIONAL || state == NMT_PRE_OPERATIONAL;
    if (!is_boot_up && is_known && watch_is_answered(&node->watch)) {
        twin_check_suspect(&node->twin_check, now_us);
        node_set_alarm(node, now_us);
    }
    if (!is_boot_up && (!is_known || !watch_receive(&node->watch, frame->data[0], now_us))) {
        return false;
    }
    node_release_guard_request(node);
    node->handlers->state_heard(node->context, state, now_us);
    return true;
}

static bool receive_response(struct node *node, const struct frame *frame, int64_t now_us)
{
    twin_check_reply(&node->twin_check, now_us);
    if (node_twin(node) != TWIN_NONE) {
        node->alarm_us = now_us;
    }
    enum sdo_progress progress = sdo_receive(&node->sdo, frame);
    if (progress == SDO_FINISHED) {
        deliver_result(node, now_us);
    }
    node_reschedule(node);
    return progress != SDO_IGNORED;
}

bool node_receive(struct node *node, const struct frame *frame, int64_t now_us)
{
    if (frame->id == ID_NODE_STATE + node->id) {
        return receive_state(node, frame, now_us);
    }
    if (frame->id == ID_SDO_RESPONSE + node->id) {
        return receive_response(node, frame, now_us);
    }
    if (frame->id == node->ids.feedback || frame->id == node->ids.second_feedback) {
        return node->handlers->feedback(node->context, frame, now_us);
    }
    if (frame->id == node->ids.signal_from) {
        return node->handlers->signal(node->context, frame, now_us);
    }
    return node->handlers->emergency(node->context, frame, now_us);
}
