/* Sends long messages: by BAM to everyone, and by RTS/CTS to one station. */
#ifndef CAN_J1939_TRANSFERS_H
#define CAN_J1939_TRANSFERS_H

#include "can/j1939/outbox.h"

#define MAX_TRANSFERS 4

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

struct transfers {
    struct outbox *outbox;
    struct transfer slots[MAX_TRANSFERS];
};

void transfers_forget(struct transfers *transfers);

/* Copies a message of 9 to 1,785 bytes. False if too many are under way. */
bool transfers_start(struct transfers *transfers, const struct message *message, int64_t now_us);

/* Takes a transport control frame that is for us. */
void transfers_take(struct transfers *transfers, const struct message *control, int64_t now_us);

void transfers_advance(struct transfers *transfers, int64_t now_us);
bool transfers_next_frame(struct transfers *transfers, struct frame *frame, int64_t now_us);

/* The earliest `due_us` of the transfers in that state. */
int64_t transfers_due_us(const struct transfers *transfers, enum transfer_state state);

#endif
