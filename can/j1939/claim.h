/* The gateway's address claim (J1939-81), for its one configured address. */
#ifndef CAN_J1939_CLAIM_H
#define CAN_J1939_CLAIM_H

#include "can/j1939/message.h"

#define NAME_BYTES 8

enum claim_state {
    CLAIM_IDLE,
    CLAIM_WAITING, /* for other stations to object */
    CLAIM_STANDS,
    CLAIM_LOST,
    CLAIM_ASKING, /* asks whether the winner is still there */
};

struct claim {
    uint8_t address;
    uint64_t name;
    enum claim_state state;
    uint64_t winner;      /* the NAME that has won our address */
    int64_t announce_us;  /* when a claim, or "cannot claim", is to be sent */
    int64_t announced_us; /* when the last of those was sent */
    bool question_due;
    bool is_leaving;   /* the link has not sent the first claim yet */
    bool is_echoed;    /* the link has echoed our claim during the wait */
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
