/*
 * What the recorder knows of its folder, for threads that must not wait for the disk: which files
 * have only planned stops, how many have faults, and whether there is room. Any thread may call.
 */
#ifndef DAEMON_RECORDER_STOCK_H
#define DAEMON_RECORDER_STOCK_H

#include "daemon/recorder/shelf.h"

#include <pthread.h>
#include <stdatomic.h>

struct stock {
    const char *state_dir;
    atomic_bool has_room;
    _Atomic size_t fault_count;
    uint32_t digest; /* of the names at the last survey */

    pthread_mutex_t lock; /* for the list; never held while the disk is used */
    size_t stop_count;
    char (*stops)[RECORDING_NAME_SIZE];
};

/* Returns the highest number among the files, or 0. It may wait for the disk. */
uint32_t stock_init(struct stock *stock, const char *state_dir);
void stock_release(struct stock *stock);

/* For a file that exists. One that was never marked counts as a fault's. */
void stock_mark(struct stock *stock, const char *name, bool is_stop);

/* These two may wait for the disk, and are for one thread. */

/* True if files have come or gone since the last time. */
bool stock_survey(struct stock *stock);

/* As shelf_prune. `open` has the names of the files that are being written. */
void stock_prune(struct stock *stock, size_t limit, const char *const *open, size_t open_count);

#endif
