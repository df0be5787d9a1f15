/* The folder of recordings: their names, which of them are kept, and an index of them. */
#ifndef DAEMON_RECORDER_RECORDING_DIR_H
#define DAEMON_RECORDER_RECORDING_DIR_H

#include "valve/error/journal.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

/* "recordings/000017-20261218T093004Z-main.log", within the state_dir. */
void recording_dir_name(uint32_t number, int64_t wall_ms, const char *bus_name,
                        char name[RECORDING_NAME_SIZE]);

/* The calls below may wait for the disk. */

bool recording_dir_has(const char *state_dir, const char *name);

/* Returns NULL, with errno set, on failure. */
FILE *recording_dir_create(const char *state_dir, const char *name);

void recording_dir_remove(const char *state_dir, const char *name);

/* ---- The index ---- */

/*
 * What the recorder knows of its folder, for threads that must not wait for the disk: which files
 * have only planned stops, how many have faults, and whether there is room. Any thread may call.
 */

struct recording_index {
    const char *state_dir;
    atomic_bool has_room;
    _Atomic size_t fault_count;
    uint32_t digest; /* of the names at the last refresh */

    pthread_mutex_t lock; /* for the list; never held while the disk is used */
    size_t stop_count;
    char (*stops)[RECORDING_NAME_SIZE];
};

/* Returns the highest number among the files, or 0. It may wait for the disk. */
uint32_t recording_index_init(struct recording_index *index, const char *state_dir);
void recording_index_release(struct recording_index *index);

/* For a file that exists. One that was never marked counts as a fault's. */
void recording_index_mark(struct recording_index *index, const char *name, bool is_stop);

/* These two may wait for the disk, and are for one thread. */

/* Returns true if files have come or gone since the last time. */
bool recording_index_refresh(struct recording_index *index);

/* Deletes all but `limit` recordings. `open` has the names of the files that are being written. */
void recording_index_prune(struct recording_index *index, size_t limit, const char *const *open,
                           size_t open_count);

#endif
