/* The state folder: one daemon at a time, and an all-stop that outlasts a restart. */
#ifndef DAEMON_STATE_DIR_H
#define DAEMON_STATE_DIR_H

#include <stdbool.h>

struct state_dir {
    const char *path;
    int fd;            /* holds the lock; -1 if the folder could not be opened */
    unsigned all_stop; /* the WAY_BITs that stand in the folder */
    bool has_warned;
};

/*
 * Creates and locks the folder. One that cannot be used is reported, and stops nothing: this
 * returns false only if another daemon has it.
 */
bool state_dir_open(struct state_dir *dir, const char *path);
void state_dir_close(struct state_dir *dir);

/* Does nothing if the folder says so already. May wait for the disk. */
void state_dir_save_all_stop(struct state_dir *dir, unsigned all_stop);

#endif
