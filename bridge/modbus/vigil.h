/*
 * Whether the server stays awake for the next request. Waking a thread can take longer than the
 * rest of an exchange, so it does for a client that asks back to back, and for no other.
 */
#ifndef BRIDGE_MODBUS_VIGIL_H
#define BRIDGE_MODBUS_VIGIL_H

#include <stdbool.h>
#include <stdint.h>

#define VIGIL_US 100

/* After a vigil in vain, which may have kept the client itself from the only free processor. */
#define VIGIL_RESTS 64U

/* All zeros is a server that sleeps. */
struct vigil {
    bool is_due;
    unsigned rests;
};

/* Takes how long the last request was waited for, awake or not. */
void vigil_note(struct vigil *vigil, int64_t waited_us);

#endif
