/* The state folder, which one daemon locks at a time, and the threads that save to it. */
#ifndef DAEMON_STATE_STATE_DIR_H
#define DAEMON_STATE_STATE_DIR_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

struct state_dir {
    const char *path;
    pthread_mutex_t mutex; /* for lock_fd */
    int lock_fd;           /* -1 until the folder has been opened */
};

/* Creates and locks the folder. Returns false only if another daemon has it, which is logged. */
bool state_dir_open(struct state_dir *dir, const char *path);
void state_dir_close(struct state_dir *dir);

/*
 * Returns a descriptor of the folder that has the path now, for the caller to close. A removed
 * folder is created again, and a new one is locked. On failure it returns -1 and sets errno, to
 * EBUSY if another daemon has the folder.
 */
int state_dir_enter(struct state_dir *dir);

/* Creates an empty file unless it is there: it cannot be half written, and fits on a full disk. */
bool state_dir_set_marker(int dir_fd, const char *name);
bool state_dir_remove(int dir_fd, const char *name);

/* ---- Savers ---- */

/*
 * A saver is a thread that keeps one item in the folder up to date, so that no other thread waits.
 */

#define SAVE_WHY_SIZE 120

/*
 * A change that can safely wait is delayed, so that a PLC that toggles it cannot wear out the
 * flash.
 */
#define SAVE_DELAY_US INT64_C(100000)

enum save_occasion {
    SAVE_ROUTINE, /* after saver_wake, and once a second */
    SAVE_ASKED,   /* somebody waits for the outcome */
    SAVE_LAST,
};

struct save_outcome {
    bool is_saved;
    char why[SAVE_WHY_SIZE]; /* if it is not */
};

/* Saves what the image has now. Returns when to be called again, or NEVER. */
typedef int64_t save_function(void *context, enum save_occasion occasion,
                              struct save_outcome *outcome);

struct saver;

/* Frees `context` with `destroy` when it ends, or if it cannot start: it then returns NULL. */
struct saver *saver_start(const char *name, save_function *save, void (*destroy)(void *context),
                          void *context);

/*
 * Saves once more. Accepts NULL. Returns false if its thread is stuck on the disk: keep the image
 * then.
 */
bool saver_stop(struct saver *saver);

/* None of these waits for the disk. */
void saver_wake(struct saver *saver);

/* Asks to save at once all that the image shows now. Returns a ticket for saver_answer. */
uint32_t saver_ask(struct saver *saver);

/* Returns false while the outcome is not known. */
bool saver_answer(struct saver *saver, uint32_t ticket, struct save_outcome *outcome);

/* For a save_function. `error` is an errno, or 0 for success. */
void save_outcome_set(struct save_outcome *outcome, int error);

struct savers {
    struct saver *stops;
    struct saver *notes;
};

#endif
