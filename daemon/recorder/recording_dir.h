/* The folder of recordings: their names, and which of them stay. */
#ifndef DAEMON_RECORDER_RECORDING_DIR_H
#define DAEMON_RECORDER_RECORDING_DIR_H

#include "valve/error/journal.h"

#include <stdio.h>

struct recording_dir_file {
    char name[RECORDING_NAME_SIZE]; /* as from recording_dir_name */
    bool is_stop;                   /* it has planned stops and no fault */
    bool is_open;
};

/* "recordings/000017-20261218T093004Z-main.log", within the state_dir. */
void recording_dir_name(uint32_t number, int64_t wall_ms, const char *bus_name,
                        char name[RECORDING_NAME_SIZE]);
uint32_t recording_dir_number(const char *name);

/* The calls below may wait for the disk. */

/* Oldest first, with only their names set, for the caller to free. */
struct recording_dir_file *recording_dir_list(const char *state_dir, size_t *count);

bool recording_dir_has(const char *state_dir, const char *name);

/* False if recording_dir_create is sure to fail, as the disk is full or cannot be written. */
bool recording_dir_has_room(const char *state_dir);

/* NULL, with errno set, on failure. */
FILE *recording_dir_create(const char *state_dir, const char *name);

void recording_dir_remove(const char *state_dir, const char *name);

/*
 * Deletes all but `limit` of the files: those of planned stops first, and of each kind the oldest.
 * One that is open stays until the next call.
 */
void recording_dir_prune(const char *state_dir, const struct recording_dir_file *files,
                         size_t count, size_t limit);

#endif
