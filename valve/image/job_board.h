/* Where jobs lie while they pass between the threads. For the files of this folder only. */
#ifndef VALVE_IMAGE_JOB_BOARD_H
#define VALVE_IMAGE_JOB_BOARD_H

#include "valve/parameter/job.h"

#include <stdatomic.h>

enum slot_state {
    SLOT_FREE,
    SLOT_QUEUED, /* the job is the bus thread's */
    SLOT_DONE,
    SLOT_ABANDONED,
};

struct job_slot {
    _Atomic enum slot_state state;
    struct job job;
    struct job_slot *next; /* in its valve's queue */
};

struct job_board {
    struct job_slot slots[SOURCE_COUNT * JOBS_PER_SOURCE];
};

struct job_board *image_job_board(struct image *image);

/* ---- The bus thread ---- */

struct job_slot *job_board_slot(struct job_board *board, unsigned ticket);
bool job_slot_is_abandoned(const struct job_slot *slot);

/* Hands it back. It must not be touched afterwards. */
void job_slot_finish(struct job_slot *slot);

#endif
