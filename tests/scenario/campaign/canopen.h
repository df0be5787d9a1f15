/* What the two files that read CANopen for the checker share. */
#ifndef CAMPAIGN_CANOPEN_H
#define CAMPAIGN_CANOPEN_H

#include "tests/scenario/campaign/valve_checker.h"

#define NMT 0x000U
#define SYNC 0x080U
#define EMCY 0x080U
#define TPDO1 0x180U
#define RPDO1 0x200U
#define TPDO2 0x280U
#define RPDO2 0x300U
#define RPDO4 0x500U
#define SDO_RESPONSE 0x580U
#define SDO_REQUEST 0x600U
#define NODE_STATE 0x700U

/* The last four are those of tests/eds. */
enum family {
    REXROTH,
    PUMP,
    PVE,
    PROFILE_PLAIN, /* with life guarding */
    PROFILE_FLOAT, /* with a heartbeat consumer */
    PROFILE_SPLIT, /* with an RPDO timeout, and word and value in PDOs of their own */
    SENSOR,
};

static inline unsigned word_at(const struct frame *frame, size_t place)
{
    return frame->data[place] | (unsigned)frame->data[place + 1] << 8;
}

/* ---- canopen_process.c ---- */

void process_init(struct valve_checker *checked);

/* Each is false if the frame is none of the valve's PDOs. */
bool process_sent(struct valve_checker *checked, const struct frame *frame);
bool process_heard(struct valve_checker *checked, const struct frame *frame);

#endif
