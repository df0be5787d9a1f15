/* J1939 messages, their encoding in one frame, and a queue of such frames. */
#ifndef CAN_J1939_MESSAGE_H
#define CAN_J1939_MESSAGE_H

#include "can/frame.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define J1939_MAX_SIZE 1785
#define J1939_ADDRESS_COUNT 254
#define J1939_NULL_ADDRESS 0xFE
#define J1939_GLOBAL 0xFF

#define PGN_ACKNOWLEDGEMENT 0xE800U
#define PGN_REQUEST 0xEA00U
#define PGN_TRANSPORT_DATA 0xEB00U
#define PGN_TRANSPORT_CONTROL 0xEC00U
#define PGN_ADDRESS_CLAIM 0xEE00U
#define PGN_DM1 0xFECAU
#define PGN_DM2 0xFECBU
#define PGN_DM3 0xFECCU
#define PGN_SOFTWARE_ID 0xFEDAU
#define PGN_COMPONENT_ID 0xFEEBU

#define PGN_BYTES 3

#define PRIORITY_CONTROL 3
#define PRIORITY_DEFAULT 6
#define PRIORITY_TRANSPORT 7

/* Byte 0 of an acknowledgement. Bytes 5 to 7 are the PGN that it is about. */
enum acknowledgement {
    ACK_POSITIVE,
    ACK_NEGATIVE,
    ACK_DENIED,
    ACK_BUSY,
};

/* The priority is left out, since a receiver does not need it. `data` is not copied. */
struct message {
    uint32_t pgn;
    uint8_t source;
    uint8_t destination; /* J1939_GLOBAL for a PGN that cannot have one */
    size_t size;
    const uint8_t *data;
};

/* False for what is not J1939: 11-bit and remote frames, and the extended data page (UDS). */
bool message_from_frame(const struct frame *frame, struct message *message);

/* For 8 bytes at most. */
struct frame message_to_frame(const struct message *message, unsigned priority);

#define OUTBOX_FRAMES 64

/* Single frames that wait for the link: requests, answers and flow control. Never commands. */
struct outbox {
    uint8_t source;
    size_t first;
    size_t count;
    struct frame frames[OUTBOX_FRAMES];
};

/* A frame that does not fit is dropped: whoever waits for it has a timeout. */
void outbox_add(struct outbox *outbox, uint32_t pgn, uint8_t destination, const uint8_t *data,
                size_t size);
bool outbox_take(struct outbox *outbox, struct frame *frame);

#endif
