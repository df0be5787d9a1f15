/*
 * How a client thread hands a job or a procedure to the bus thread, and gets it back. The data
 * lies in a slot, and one atomic state says which thread may touch it. Neither thread waits.
 */
#ifndef VALVE_IMAGE_HANDOVER_H
#define VALVE_IMAGE_HANDOVER_H

#include "valve/parameter/job.h"
#include "valve/procedure.h"

#include <stdatomic.h>

enum handover_state {
    HANDOVER_FREE,
    HANDOVER_FILLING,
    HANDOVER_SUBMITTED, /* in this state and the next, the data belongs to the bus thread */
    HANDOVER_ABANDONED,
    HANDOVER_DONE,
};

struct handover {
    _Atomic enum handover_state state;
};

struct job_slot {
    struct handover handover;
    struct job job;
    struct job_slot *next; /* in its valve's queue */
};

struct procedure_slot {
    struct handover handover;
    struct procedure_order order;
    struct procedure_report report;
};

struct job_slot *image_job_slot(struct image *image, unsigned ticket);
struct procedure_slot *image_procedure_slot(struct image *image, size_t bus);

static inline bool handover_is(const struct handover *handover, enum handover_state state)
{
    return atomic_load(&handover->state) == state;
}

/* The client takes a free slot. It fills the slot, and then sets HANDOVER_SUBMITTED. */
static inline bool handover_claim(struct handover *handover)
{
    enum handover_state expected = HANDOVER_FREE;
    return atomic_compare_exchange_strong(&handover->state, &expected, HANDOVER_FILLING);
}

static inline void handover_set(struct handover *handover, enum handover_state state)
{
    atomic_store(&handover->state, state);
}

/* True while the data belongs to the bus thread. */
static inline bool handover_is_pending(const struct handover *handover)
{
    enum handover_state state = atomic_load(&handover->state);
    return state == HANDOVER_SUBMITTED || state == HANDOVER_ABANDONED;
}

/*
 * The bus thread leaves a slot with HANDOVER_DONE, and the client with HANDOVER_ABANDONED. The
 * second to leave frees it. A thread must not touch a slot that it has left.
 */
static inline void handover_leave(struct handover *handover, enum handover_state state)
{
    enum handover_state expected = HANDOVER_SUBMITTED;
    if (!atomic_compare_exchange_strong(&handover->state, &expected, state)) {
        handover_set(handover, HANDOVER_FREE);
    }
}

#endif
