/* One node, as its driver uses the master's services. Nothing here calls a handler back. */
#ifndef CAN_CANOPEN_NODE_H
#define CAN_CANOPEN_NODE_H

#include "can/canopen/sdo.h"
#include "can/canopen/watch.h"
#include "can/frame.h"

#include <stdbool.h>
#include <stdint.h>

struct node;

/* Those that return a bool say whether the frame made sense. The others are counted. */
struct node_handlers {
    void (*state_heard)(void *context, enum nmt_state state, int64_t now_us);
    void (*lost)(void *context, int64_t now_us);
    bool (*emergency)(void *context, const struct frame *frame, int64_t now_us);
    bool (*feedback)(void *context, const struct frame *frame, int64_t now_us);
    void (*transfer_done)(void *context, const struct sdo_result *result, int64_t now_us);
    /* Fills in the length and the data of the RPDO that is leaving now. */
    void (*fill_command)(void *context, struct frame *frame, int64_t now_us);
    /* Someone else has sent a SYNC, or an NMT command or an RPDO that is for this node. */
    void (*rival)(void *context, const struct frame *frame, int64_t now_us);
    void (*alarm)(void *context, int64_t now_us);
};

struct node_ids {
    uint32_t command;
    uint32_t feedback;
    uint32_t emergency;
};

struct exchange {
    bool event_driven;  /* it takes a command at once, not at the next SYNC */
    int64_t max_gap_us; /* between two commands of an event-driven node; 0 for a cycle */
    enum watch_kind watch;
};

/* Those of the predefined connection set. */
struct node_ids node_default_ids(const struct node *node);

/* The id of another node that uses the identifier, or 0. */
uint8_t node_find_rival(const struct node *node, uint32_t id);

/* Standard identifiers that id_is_assignable allows, and that have no rival. */
void node_set_ids(struct node *node, const struct node_ids *ids);

/*
 * In the next cycle the node is started and gets its first command. Guarding begins only after
 * that cycle's SYNC: it must not feed a device that still follows a command of an earlier run.
 */
void node_start(struct node *node, const struct exchange *exchange);

/* For a node that has missed its start. Its watch runs on, and so do its transfers. */
void node_start_again(struct node *node);

/* True once it has been sent its first command. */
bool node_is_exchanging(const struct node *node);

/* Ends the exchange and any transfer, and sends nothing. The watch goes on. */
void node_pause(struct node *node);

/* The same, and ends the watch. */
void node_forget(struct node *node);

/* The one way to reach a node that someone has stopped. */
void node_enter_pre_operational(struct node *node);

/* Sends an event-driven node its command now: a stop at any cost, others if the bus has room. */
void node_command_changed(struct node *node, bool is_stop);

/* Sends the frame ahead of all others. */
void node_send_first(struct node *node, const struct frame *frame);

/* Only while node_is_transferring is false. */
void node_transfer(struct node *node, const struct sdo_request *request);
bool node_is_transferring(const struct node *node);

/* Replaces the time for the `alarm` handler. NEVER for none. */
void node_set_alarm(struct node *node, int64_t at_us);

#endif
