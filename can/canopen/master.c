/* The CANopen master: its list of nodes, and which node gets a received frame. */
#include "base/clock.h"
#include "can/canopen/internal.h"

#include <stdlib.h>

#define LONGEST_GUARD_STEP_US (10 * US_PER_MS)

struct master *master_create(const struct master_settings *settings)
{
    struct master *master = calloc(1, sizeof *master);
    if (master != NULL) {
        master->settings = *settings;
        master->alarm_us = NEVER;
        master->next_cycle_us = NEVER;
        master->last_sync_us = INT64_MIN;
    }
    return master;
}

void master_destroy(struct master *master)
{
    if (master == NULL) {
        return;
    }
    for (size_t i = 0; i < master->node_count; i++) {
        free(master->nodes[i]);
    }
    free(master);
}

struct node *master_add_node(struct master *master, uint8_t id,
                             const struct node_handlers *handlers, void *context)
{
    struct node *node = calloc(1, sizeof *node);
    if (node == NULL) {
        return NULL;
    }
    node->master = master;
    node->id = id;
    node->handlers = handlers;
    node->context = context;
    node->alarm_us = NEVER;
    node->watch.period_us = master->settings.guard_us;
    node->watch.life_us = master->settings.guard_us * master->settings.life_factor;
    sdo_init(&node->sdo, id);
    node_forget(node);

    struct node_ids ids = node_default_ids(node);
    node_set_ids(node, &ids);
    master->sender_of[ID_SDO_RESPONSE + id] = id;
    master->sender_of[ID_NODE_STATE + id] = id;
    master->by_id[id] = node;
    master->nodes[master->node_count++] = node;
    return node;
}

/*
 * The requests are spread over the guard time in steps that fall on the cycles. They then follow a
 * SYNC: none is on the wire when a cycle is due, and the loop need not wake for each node.
 */
static void spread_guarding(struct master *master, int64_t first_cycle_us)
{
    const struct master_settings *settings = &master->settings;
    int64_t step_us = LONGEST_GUARD_STEP_US;
    if (settings->cycle_us > 0) {
        step_us = earlier(step_us, settings->cycle_us);
    }
    for (size_t i = 0; i < master->node_count; i++) {
        int64_t offset_us = (int64_t)i * settings->guard_us / (int64_t)master->node_count;
        int64_t first_us = first_cycle_us + offset_us - offset_us % step_us;
        master->nodes[i]->watch.phase_us = first_us % settings->guard_us;
    }
    for (size_t i = 0; i < master->node_count; i++) {
        struct node *node = master->nodes[i];
        if (node->sharing.guarded_with_id != 0) {
            node->watch.phase_us = master->by_id[node->sharing.guarded_with_id]->watch.phase_us;
        }
    }
}

void master_resume(struct master *master, int64_t now_us)
{
    master->is_up = true;
    /* A SYNC from before the outage, or from an earlier run, may only just have left. */
    int64_t first_us = now_us + master->settings.min_sync_gap_us;
    master->next_cycle_us = master->settings.cycle_us > 0 ? first_us : NEVER;
    spread_guarding(master, first_us);
}

void master_suspend(struct master *master)
{
    master->is_up = false;
    master->next_cycle_us = NEVER;
    master->sync_due = false;
    master->extra_syncs_due = (struct node_set){0};
    for (size_t i = 0; i < master->node_count; i++) {
        node_forget(master->nodes[i]);
        master->nodes[i]->twin_check = (struct twin_check){0};
    }
}

void master_advance(struct master *master, int64_t now_us)
{
    if (now_us >= master->alarm_us) {
        master->alarm_us = NEVER;
        for (size_t i = 0; i < master->node_count; i++) {
            node_advance(master->nodes[i], now_us);
        }
    }
    schedule_advance(master, now_us);
}

/* Only writes matter: another SDO client is allowed to read. */
static bool begins_download(const struct frame *frame)
{
    unsigned command = frame->data[0];
    return frame->length > 0 && ((command & 0xE0) == 0x20 || (command & 0xE1) == 0xC0);
}

/* A SYNC may carry a counter. Nodes ignore SYNC and NMT frames of other lengths. */
static bool is_masters_frame(const struct node *node, const struct frame *frame)
{
    if (frame->id == ID_SYNC || (node->extra_sync != NULL && frame->id == node->sharing.sync_id)) {
        return frame->length <= 1;
    }
    if (frame->id == ID_NMT) {
        return frame->length == 2 && (frame->data[1] == 0 || frame->data[1] == node->id);
    }
    if (frame->id == ID_SDO_REQUEST + node->id) {
        return begins_download(frame);
    }
    bool is_ours = frame->id == node->ids.command || frame->id == node->ids.second_command ||
                   frame->id == node->ids.heartbeat;
    return is_ours && node_is_exchanging(node);
}

static void report_other_master(struct master *master, const struct frame *frame, int64_t now_us)
{
    for (size_t i = 0; i < master->node_count; i++) {
        struct node *node = master->nodes[i];
        if (is_masters_frame(node, frame)) {
            node->handlers->other_master(node->context, frame, now_us);
        }
    }
}

static void note_other_stations(struct master *master, const struct frame *frame, int64_t now_us)
{
    uint8_t node_id = frame->id & MAX_NODE_ID;
    uint32_t service = frame->id - node_id;
    if (service == ID_NODE_STATE) {
        node_set_add(&master->heard, node_id);
    } else if (service == ID_SDO_REQUEST && master->by_id[node_id] != NULL) {
        twin_check_other_client(&master->by_id[node_id]->twin_check, now_us);
    }
}

void master_receive(struct master *master, const struct frame *frame, int64_t now_us)
{
    if (!master->is_up || frame->extended || frame->remote || frame->id > FRAME_MAX_STANDARD_ID) {
        return;
    }
    note_other_stations(master, frame, now_us);
    struct node *node = master->by_id[master->sender_of[frame->id]];
    if (node == NULL) {
        report_other_master(master, frame, now_us);
    } else if (!node_receive(node, frame, now_us)) {
        master->counters.frames_ignored++;
    }
}

int64_t master_deadline(const struct master *master)
{
    return earlier(master->alarm_us, master->next_cycle_us);
}

struct master_counters master_counters(const struct master *master)
{
    return master->counters;
}
