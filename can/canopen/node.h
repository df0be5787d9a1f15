/* The services that the CANopen master offers to one node's driver. None calls a handler back. */
#ifndef CAN_CANOPEN_NODE_H
#define CAN_CANOPEN_NODE_H

#include "can/canopen/sdo.h"
#include "can/canopen/watch.h"
#include "can/frame.h"

#include <stdbool.h>
#include <stdint.h>

/*
 * Finds two devices with one node id: both answer each SDO request. A repeated frame or a burst of
 * late replies looks the same for a moment, so only replies that stay doubled count.
 */
enum twin_state {
    TWIN_NONE,
    TWIN_SUSPECTED, /* more requests will tell */
    TWIN_FOUND,     /* until several requests in a row have had one reply */
};

/* Starts as zeros. */
struct twin_check {
    enum twin_state state;
    unsigned replies_owed;
    int64_t asked_us;
    unsigned evidence;
    bool is_doubled; /* the last request has had a reply too many */
    int64_t suspected_us;
    int64_t shared_until_us; /* replies may be for another client until then */
};

void twin_check_request(struct twin_check *check, int64_t now_us);
void twin_check_reply(struct twin_check *check, int64_t now_us);
void twin_check_other_client(struct twin_check *check, int64_t now_us);

/* Call it for another sign of a second device, which proves nothing by itself. */
void twin_check_suspect(struct twin_check *check, int64_t now_us);

struct node;

/* A handler that returns a bool says whether it understood the frame. Other frames are counted. */
struct node_handlers {
    void (*state_heard)(void *context, enum nmt_state state, int64_t now_us);
    void (*lost)(void *context, int64_t now_us);
    bool (*emergency)(void *context, const struct frame *frame, int64_t now_us);
    bool (*feedback)(void *context, const struct frame *frame, int64_t now_us);
    bool (*signal)(void *context, const struct frame *frame, int64_t now_us);
    void (*transfer_done)(void *context, const struct sdo_result *result, int64_t now_us);
    /* Fills in the length and the data of the RPDO that is leaving now. */
    void (*fill_command)(void *context, struct frame *frame, int64_t now_us);
    void (*fill_second_command)(void *context, struct frame *frame);
    /* Someone else has sent a SYNC, or an NMT command or an RPDO that is for this node. */
    void (*other_master)(void *context, const struct frame *frame, int64_t now_us);
    void (*alarm)(void *context, int64_t now_us);
};

struct node_ids {
    uint32_t command;
    uint32_t feedback;
    uint32_t emergency;
    uint32_t signal_to; /* PDOs for single events, to it and from it; 0 for none */
    uint32_t signal_from;
    uint32_t second_command; /* follows each command; 0 for none, like those below */
    uint32_t second_feedback;
    uint32_t heartbeat; /* the master's, with WATCH_MUTUAL */
};

/* The settings that a node may share with other nodes, from the configuration. */
struct node_sharing {
    uint32_t sync_id;        /* 0 for the bus's SYNC */
    unsigned sync_every;     /* cycles from one SYNC and command to the next */
    uint32_t relay_id;       /* the identifier on which these nodes talk; 0 for none */
    uint8_t guarded_with_id; /* the node whose guarding requests go out with its own; 0 for none */
};

struct exchange {
    bool event_driven;  /* the node takes a command at once, not at the next SYNC */
    int64_t max_gap_us; /* between two commands of an event-driven node; 0 for a cycle */
    enum watch_kind watch;
};

/* The identifiers of the predefined connection set. */
struct node_ids node_default_ids(const struct node *node);

/* Call it after the last master_add_node, and before the first master_resume. */
void node_share(struct node *node, const struct node_sharing *sharing);

/* The id of another node that uses the identifier, or 0. */
uint8_t node_find_id_user(const struct node *node, uint32_t id);

/* Whether another of the master's nodes has that node id. */
bool node_has_neighbour(const struct node *node, uint32_t node_id);

/* Whether a node with that id has sent a heartbeat, a boot-up message or a guarding reply. */
bool node_has_heard(const struct node *node, uint8_t node_id);

/* Whether two devices have the node id. The `alarm` handler is called when that may change. */
enum twin_state node_twin(const struct node *node);

/* The ids must be standard identifiers that id_is_assignable allows, and no other node uses. */
void node_set_ids(struct node *node, const struct node_ids *ids);

/*
 * The node gets a command at once and in each cycle, on the command identifiers among `ids`. It is
 * neither started nor guarded. The `alarm` handler is called after the first SYNC.
 */
void node_command_unstarted(struct node *node, const struct node_ids *ids, int64_t max_gap_us);
bool node_awaits_first_sync(const struct node *node);

/*
 * In the next cycle the node is started and gets its first command. Guarding begins only after
 * that cycle's SYNC: it must not feed a device that still follows a command of an earlier run.
 */
void node_start(struct node *node, const struct exchange *exchange);

/* Starts and watches a node that gets no commands, with or without a cycle. */
void node_start_input(struct node *node, enum watch_kind watch);

bool node_has_sync(const struct node *node);

/* Starts a node that has missed its NMT start. Its error control and its transfers go on. */
void node_start_again(struct node *node);

/* True once the node has been sent its first command. */
bool node_is_exchanging(const struct node *node);

/* Ends the exchange and any transfer, and sends nothing. Error control goes on. */
void node_pause(struct node *node);

/* The same, and ends error control too. */
void node_forget(struct node *node);

/* This is the only way to reach a node that another station has stopped. */
void node_enter_pre_operational(struct node *node);

/*
 * Sends an event-driven node its command now: a stop always, other commands if the bus has room. A
 * stop never waits for the turn of an extra SYNC, and still joins a cycle that is under way.
 */
void node_command_changed(struct node *node, bool is_stop);

/* Sends the frame ahead of all others. */
void node_send_first(struct node *node, const struct frame *frame);

/* Sends that many zeros on `signal_to` at once, unless a stop comes first. */
void node_send_signal(struct node *node, uint8_t length);

/* Call it only while node_is_transferring is false. */
void node_transfer(struct node *node, const struct sdo_request *request);
bool node_is_transferring(const struct node *node);

/* Replaces the time for the `alarm` handler. NEVER for none. */
void node_set_alarm(struct node *node, int64_t at_us);

#endif
