/* Sends long messages: by BAM to everyone, and by RTS/CTS to one station. */
#ifndef CAN_J1939_SENDER_H
#define CAN_J1939_SENDER_H

#include "can/j1939/outbox.h"

#define SENDER_TRANSFERS 4

enum transfer_state {
    TRANSFER_FREE,
    TRANSFER_QUEUED, /* behind another to the same destination */
    TRANSFER_WAITING,
    TRANSFER_SENDING,
};

struct transfer {
    enum transfer_state state;
    uint32_t pgn;
    uint8_t destination;
    size_t size;
    unsigned next_packet; /* from 1 */
    unsigned last_packet; /* that may be sent now */
    int64_t due_us;       /* of the next packet, or of the answer */
    uint8_t data[J1939_MAX_SIZE];
};

struct sender {
    struct outbox *outbox;
    struct transfer transfers[SENDER_TRANSFERS];
};

void sender_forget(struct sender *sender);

/* Copies a message of 9 to 1,785 bytes. False if too many are under way. */
bool sender_start(struct sender *sender, const struct message *message, int64_t now_us);

/* Takes a transport control frame that is for us. */
void sender_take(struct sender *sender, const struct message *control, int64_t now_us);

void sender_advance(struct sender *sender, int64_t now_us);
bool sender_next_frame(struct sender *sender, struct frame *frame, int64_t now_us);

/* The earliest `due_us` of the transfers in that state. */
int64_t sender_due_us(const struct sender *sender, enum transfer_state state);

#endif
