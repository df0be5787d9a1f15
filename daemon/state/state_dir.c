#include "daemon/state/state_dir.h"

#include "base/log.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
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
