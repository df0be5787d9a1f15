/*
 * The daemon's state folder. It is a real one, so that the daemon's own code writes and reads the
 * latches. Only fsync is replaced: it takes no time, and fails while the disk is full.
 */
#ifndef CAMPAIGN_FOLDER_H
#define CAMPAIGN_FOLDER_H

#include "daemon/state/notes_file.h"
#include "tests/scenario/campaign/valve_checker.h"

struct folder {
    char path[64];
    struct state_dir dir;
    struct notes_file *file; /* of this run */
    int64_t save_us;         /* when it is next saved */
    int64_t full_until_us;
    struct statistics *statistics;
};

/* Opens an empty folder. Only one can be open at a time. */
void folder_open(struct folder *folder, struct statistics *statistics);
void folder_close(struct folder *folder);

/* Call these at the start of a run, and at its end, however it ends. */
void folder_load(struct folder *folder, const struct config *config, struct image *image);
void folder_leave(struct folder *folder);

/* What the daemon's thread for this does when it wakes. */
void folder_save(struct folder *folder, enum save_occasion occasion);

#endif
