/*
 * Detects late writes. A client that gives up on a connection opens a new one. What it sent on the
 * old one may still arrive, long after the new one has sent `off`: the new one has overtaken it.
 * After a long silence, the requests of an overtaken connection are therefore suspect.
 */
#ifndef BRIDGE_MODBUS_LATE_WRITES_H
#define BRIDGE_MODBUS_LATE_WRITES_H

#include "valve/spec.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A target of a write is a valve's index, or this number. */
#define TARGET_ALL_STOP MAX_SLOT

struct targets {
    uint64_t bits[TARGET_ALL_STOP / 64 + 1];
};

/* The state of one connection. Starts as zeros. */
struct overtaking {
    struct targets overtaken; /* a newer connection from its address wrote them last */
    struct targets written;   /* its older connections have not been told of these yet */
    struct targets refused;   /* since its requests became suspect */
    /* Not 0 while its requests are suspect: from a silence until the client can see a reply. */
    int64_t silence_us;
};

/* Call this when a request ends a silence. Returns true if requests become suspect now. */
bool overtaking_note_silence(struct overtaking *own, int64_t silence_us,
                             int64_t shortest_timeout_us);

/* Returns true if the present request may be older than the last write to the target. */
bool overtaking_is_late(const struct overtaking *own, size_t target, int64_t timeout_us);

void overtaking_note_written(struct overtaking *own, size_t target);
void overtaking_note_refused(struct overtaking *own, size_t target);

/* The client can see the replies now, so a write that it repeats from now on is accepted. */
void overtaking_end_suspicion(struct overtaking *own);

/* Returns false if nothing has been written since the last call. */
bool overtaking_take_written(struct overtaking *own, struct targets *written);
void overtaking_learn(struct overtaking *older, const struct targets *written);

#endif
