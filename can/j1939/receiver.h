/*
 * Receives long messages. Every source has one session for broadcasts and one for messages to us,
 * so no station can take another's session.
 */
#ifndef CAN_J1939_RECEIVER_H
#define CAN_J1939_RECEIVER_H

#include "can/j1939/outbox.h"

struct receiver;

/* Flow control goes to `outbox`. NULL when out of memory. */
struct receiver *receiver_create(struct outbox *outbox);
void receiver_destroy(struct receiver *receiver);
void receiver_forget(struct receiver *receiver);

/*
 * Takes a transport frame that is for everyone or for us. True if it completes a message, which
 * stays valid until the next call.
 */
bool receiver_take(struct receiver *receiver, const struct message *frame, struct message *whole,
                   int64_t now_us);

void receiver_advance(struct receiver *receiver, int64_t now_us);
int64_t receiver_deadline(const struct receiver *receiver);

#endif
