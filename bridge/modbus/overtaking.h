/*
 * A client that gives up on a connection opens a new one. What it had sent on the old one may still
 * arrive, long after the new one has sent `off`. This tells such requests from current ones.
 */
#ifndef BRIDGE_MODBUS_OVERTAKING_H
#define BRIDGE_MODBUS_OVERTAKING_H

#include "valve/spec.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A target is a valve, by its index, or this. */
#define TARGET_ALL_STOP MAX_SLOT

struct targets {
    uint64_t bits[TARGET_ALL_STOP / 64 + 1];
};

/* Of one connection. Starts as zeros. */
struct overtaking {
    struct targets overtaken; /* a newer connection of its address has written them since it did */
    struct targets written;   /* which its older connections have yet to learn */
    struct targets refused;   /* during this doubt */
    /* Not 0 while its requests are in doubt: from a silence until the client can see a reply. */
    int64_t silence_us;
};

/* A request has ended that silence. True if that begins a doubt. */
bool overtaking_note_silence(struct overtaking *own, int64_t silence_us,
                             int64_t shortest_timeout_us);

/* True if the present request may be older than the last write to the target. */
bool overtaking_is_late(const struct overtaking *own, size_t target, int64_t timeout_us);

void overtaking_note_written(struct overtaking *own, size_t target);
void overtaking_note_refused(struct overtaking *own, size_t target);

/* The client can see the replies now, so what it repeats from here on counts. */
void overtaking_end_doubt(struct overtaking *own);

/* False if nothing has been written since the last call. */
bool overtaking_take_written(struct overtaking *own, struct targets *written);
void overtaking_learn(struct overtaking *older, const struct targets *written);

#endif
