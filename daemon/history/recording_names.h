/* Follows the recordings that the journal names, and removes the names of deleted ones. */
#ifndef DAEMON_HISTORY_RECORDING_NAMES_H
#define DAEMON_HISTORY_RECORDING_NAMES_H

#include "daemon/recorder/recorder.h"
#include "valve/error/journal.h"

struct recording_names {
    struct recorder *recorder; /* may be NULL: every name then stays */
    struct journal *journal;
    uint32_t revision; /* the recorder's, at the last look */
    size_t count;
    char (*names)[RECORDING_NAME_SIZE];
};

void recording_names_release(struct recording_names *files);

/* These may wait for the disk. */

/* Takes the name out of a record whose recording is gone. */
void recording_names_check(struct recording_names *files, struct record *record);

/* The same for a record that goes into the journal, whose recording is watched from now on. */
void recording_names_add(struct recording_names *files, struct record *record);

/* Takes the names of recordings that have gone out of the journal. */
void recording_names_follow(struct recording_names *files);

#endif
