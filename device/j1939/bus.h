/* What a procedure may ask of a J1939 bus. */
#ifndef DEVICE_J1939_BUS_H
#define DEVICE_J1939_BUS_H

#include "can/j1939/message.h"
#include "device/fieldbus.h"

/*
 * Sends from the gateway's address; false while it has none. The drivers see the message too, so
 * that they do not mistake the answers to a request for address claims for a restart.
 */
bool j1939_bus_send(struct fieldbus *base, const struct message *message, int64_t now_us);

/* The fields of a NAME, after J1939-81. */
void j1939_identity_of(uint64_t name, struct identity *identity);

#endif
