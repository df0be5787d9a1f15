/* Creates and locks the state folder, and runs the savers' threads. */
#include "daemon/state/state_dir.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/path.h"
#include "base/text.h"
#include "base/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static int open_folder(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT && path_make_folders(path)) {
        fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    return fd;
}

static bool is_same_folder(int a, int b)
{
    struct stat first;
    struct stat second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Returns 0 or an errno. */
static int move_lock(struct state_dir *dir, int fd)
{
    if (flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        return EBUSY;
    }
    /* A duplicate shares the lock, and keeps it when the caller closes its own descriptor. */
    int lock_fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    if (lock_fd < 0) {
        return errno;
    }
    if (dir->lock_fd >= 0) {
        close(dir->lock_fd);
        log_warning("the state folder %s was removed or replaced; all-stop and latched faults are "
                    "saved there again",
                    dir->path);
    }
    dir->lock_fd = lock_fd;
    return 0;
}

int state_dir_enter(struct state_dir *dir)
{
    pthread_mutex_lock(&dir->mutex);
    int fd = open_folder(dir->path);
    int error = fd < 0 ? errno : 0;
    if (fd >= 0 && (dir->lock_fd < 0 || !is_same_folder(fd, dir->lock_fd))) {
        error = move_lock(dir, fd);
    }
    pthread_mutex_unlock(&dir->mutex);
    if (fd >= 0 && error != 0) {
        close(fd);
    }
    errno = error;
    return error == 0 ? fd : -1;
}

bool state_dir_open(struct state_dir *dir, const char *path)
{
    *dir = (struct state_dir){.path = path, .mutex = PTHREAD_MUTEX_INITIALIZER, .lock_fd = -1};
    int fd = state_dir_enter(dir);
    if (fd >= 0) {
        close(fd);
    } else if (errno == EBUSY) {
        log_error("another valvegated is using the state folder %s; stop it, or set another "
                  "gateway.state_dir",
                  path);
        return false;
    }
    return true;
}

void state_dir_close(struct state_dir *dir)
{
    if (dir->lock_fd >= 0) {
        close(dir->lock_fd);
    }
    dir->lock_fd = -1;
}

bool state_dir_set_marker(int dir_fd, const char *name)
{
    struct stat status;
    if (fstatat(dir_fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0) {
        errno = EEXIST;
        return S_ISREG(status.st_mode);
    }
    int fd = openat(dir_fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    return fd >= 0 && close(fd) == 0;
}

/* On a read-only disk, unlinkat fails even for a file that is not there. */
bool state_dir_remove(int dir_fd, const char *name)
{
    struct stat status;
    bool is_absent = fstatat(dir_fd, name, &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT;
    return is_absent || unlinkat(dir_fd, name, 0) == 0;
}

/* ---- Savers ---- */

#define CHECK_PERIOD_US US_PER_S
#define STOP_TIMEOUT_MS 2000

struct saver {
    save_function *save;
    void (*destroy)(void *context);
    void *context;
    pthread_t thread;
    int wakeup_fd;
    atomic_bool stopping;
    _Atomic uint32_t asked;

    pthread_mutex_t lock; /* for these two; never held during a save */
    uint32_t answered;
    struct save_outcome outcome;
};

static int64_t save_once(struct saver *saver, enum save_occasion occasion)
{
    uint32_t asked = saver->asked;
    bool is_asked = asked != saver->answered;
    struct save_outcome outcome = {0};
    int64_t due_us = saver->save(saver->context, is_asked ? SAVE_ASKED : occasion, &outcome);
    if (is_asked) {
        pthread_mutex_lock(&saver->lock);
        saver->answered = asked;
        saver->outcome = outcome;
        pthread_mutex_unlock(&saver->lock);
    }
    return due_us;
}

static void *run(void *argument)
{
    struct saver *saver = argument;
    while (!saver->stopping) {
        int64_t due_us = save_once(saver, SAVE_ROUTINE);
        int64_t wait_us = earlier(later(due_us - clock_now_us(), 0), CHECK_PERIOD_US);
        wakeup_wait(saver->wakeup_fd, (int)((wait_us + US_PER_MS - 1) / US_PER_MS));
    }
    save_once(saver, SAVE_LAST);
    return NULL;
}

static void free_saver(struct saver *saver)
{
    saver->destroy(saver->context);
    close(saver->wakeup_fd);
    free(saver);
}

struct saver *saver_start(const char *name, save_function *save, void (*destroy)(void *context),
                          void *context)
{
    struct saver *saver = malloc(sizeof *saver);
    if (saver == NULL) {
        destroy(context);
        return NULL;
    }
    *saver = (struct saver){.save = save,
                            .destroy = destroy,
                            .context = context,
                            .wakeup_fd = wakeup_create(),
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    if (saver->wakeup_fd < 0 || !thread_start(&saver->thread, name, run, saver)) {
        free_saver(saver);
        return NULL;
    }
    return saver;
}

bool saver_stop(struct saver *saver)
{
    if (saver == NULL) {
        return true;
    }
    saver->stopping = true;
    saver_wake(saver);
    if (!thread_join_within(saver->thread, STOP_TIMEOUT_MS)) {
        return false;
    }
    free_saver(saver);
    return true;
}

void saver_wake(struct saver *saver)
{
    wakeup_signal(saver->wakeup_fd);
}

uint32_t saver_ask(struct saver *saver)
{
    uint32_t ticket = ++saver->asked;
    saver_wake(saver);
    return ticket;
}

bool saver_answer(struct saver *saver, uint32_t ticket, struct save_outcome *outcome)
{
    pthread_mutex_lock(&saver->lock);
    bool is_known = (int32_t)(saver->answered - ticket) >= 0;
    if (is_known) {
        *outcome = saver->outcome;
    }
    pthread_mutex_unlock(&saver->lock);
    return is_known;
}

void save_outcome_set(struct save_outcome *outcome, int error)
{
    outcome->is_saved = error == 0;
    text_copy(outcome->why, sizeof outcome->why,
              error == EBUSY    ? "another valvegated is using the folder"
              : error == EEXIST ? "something that is not a plain file has the file's name"
                                : strerror(error));
}
