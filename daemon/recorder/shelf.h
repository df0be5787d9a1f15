/* The folder of recordings: their names, and how many stay. Every call but one may wait. */
#ifndef DAEMON_RECORDER_SHELF_H
#define DAEMON_RECORDER_SHELF_H

#include "valve/journal.h"

#include <stdio.h>

/* 0 if there is none. */
uint32_t shelf_last_number(const char *state_dir);

/* "recordings/000017-20261218T093004Z-main.log", within the state_dir. It does not wait. */
void shelf_name(uint32_t number, int64_t wall_ms, const char *bus_name,
                char name[RECORDING_NAME_SIZE]);

/* Deletes the oldest, so that `limit` stay with this one. NULL, with errno set, on failure. */
FILE *shelf_create(const char *state_dir, const char *name, uint32_t limit);

#endif
