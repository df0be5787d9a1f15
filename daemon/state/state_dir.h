/* The state folder, which one daemon has at a time. */
#ifndef DAEMON_STATE_STATE_DIR_H
#define DAEMON_STATE_STATE_DIR_H

#include <pthread.h>
#include <stdbool.h>

struct state_dir {
    const char *path;
    pthread_mutex_t mutex; /* for lock_fd */
    int lock_fd;           /* -1 until the folder has been opened */
};

/* Creates and locks the folder. False only if another daemon has it, which is logged. */
bool state_dir_open(struct state_dir *dir, const char *path);
void state_dir_close(struct state_dir *dir);

/*
 * A descriptor of the folder that has the path now, for the caller to close. One that was removed
 * is created again, and a new one is locked. -1 with errno, which is EBUSY if another daemon has
 * it.
 */
int state_dir_enter(struct state_dir *dir);

/* Creates an empty file unless it is there: it cannot be half written, and fits on a full disk. */
bool state_dir_set_marker(int dir_fd, const char *name);
bool state_dir_remove(int dir_fd, const char *name);

#endif
