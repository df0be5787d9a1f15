/* The gateway's claim to its one configured address, after J1939-81. */
#ifndef CAN_J1939_CLAIM_H
#define CAN_J1939_CLAIM_H

#include "can/j1939/message.h"

#define NAME_BYTES 8

enum claim_state {
    CLAIM_IDLE,
    CLAIM_WAITING, /* for objections */
    CLAIM_STANDS,
    CLAIM_LOST,
    CLAIM_ASKING, /* whether the winner is still there */
};

struct claim {
    uint8_t address;
    uint64_t name;
    enum claim_state state;
    uint64_t winner;      /* its NAME, once the claim is lost */
    int64_t announce_us;  /* when a claim, or "cannot claim", is to be sent */
    int64_t announced_us; /* when the last one was */
    bool question_due;
    bool is_leaving;   /* the first claim is with the link, so the wait has not begun */
    bool is_echoed;    /* the link has handed it back before it stood */
    int64_t change_us; /* when the state ends by itself */
};

uint64_t claim_name_in(const struct message *message);

void claim_begin(struct claim *claim, int64_t now_us);
void claim_end(struct claim *claim);

/* Takes every single-frame message, and picks out those that concern it. */
void claim_receive(struct claim *claim, const struct message *message, int64_t now_us);

void claim_advance(struct claim *claim, int64_t now_us);
bool claim_next_frame(struct claim *claim, struct frame *frame, int64_t now_us);

#endif
