#include "cli/terminal/saving.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Not made from the file's name, which may be as long as a name can be. */
#define TEMPORARY_NAME "/.valvectl-XXXXXX"

/* Each step below gives 0 or an errno. */

/* That of the file which it replaces, or else that of any new file. */
static mode_t mode_for(const char *path)
{
    struct stat status;
    mode_t mask = umask(0);
    umask(mask);
    return stat(path, &status) == 0 ? status.st_mode & 0777 : 0666 & ~mask;
}

static int fill(int fd, const char *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(fd, bytes + done, size - done);
        if (count < 0) {
            return errno;
        }
        done += (size_t)count;
    }
    return fsync(fd) == 0 ? 0 : errno;
}

static int give_name(const char *strbuf, const char *path, bool may_replace)
{
    if (renameat2(AT_FDCWD, strbuf, AT_FDCWD, path, may_replace ? 0 : RENAME_NOREPLACE) == 0) {
        return 0;
    }
    if (errno != EINVAL && errno != ENOSYS) {
        return errno;
    }
    /* Some file systems lack that flag. */
    if (!may_replace && access(path, F_OK) == 0) {
        return EEXIST;
    }
    return rename(strbuf, path) == 0 ? 0 : errno;
}

/* A folder that cannot be read, or a file system that has no such call, leaves nothing to do. */
static int sync_folder(const char *folder)
{
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) {
        return 0;
    }
    int error = fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
    close(fd);
    return error;
}

static int save_in(const char *folder, const char *path, const char *bytes, size_t size,
                   bool may_replace)
{
    char strbuf[PATH_MAX + sizeof TEMPORARY_NAME];
    snprintf(strbuf, sizeof strbuf, "%s" TEMPORARY_NAME, folder);
    int fd = mkstemp(strbuf);
    if (fd < 0) {
        return errno;
    }
    /* This may fail: FAT has no modes. */
    fchmod(fd, mode_for(path));
    int error = fill(fd, bytes, size);
    error = close(fd) != 0 && error == 0 ? errno : error;
    error = error != 0 ? error : give_name(strbuf, path, may_replace);
    if (error != 0) {
        unlink(strbuf);
        return error;
    }
    return sync_folder(folder);
}

bool save_file(const char *path, const char *bytes, size_t size, bool may_replace)
{
    char copy[PATH_MAX];
    if (snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy) {
        errno = ENAMETOOLONG;
        return false;
    }
    /* Ctrl-C waits for these few steps, so that it leaves no draft behind. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    int error = save_in(dirname(copy), path, bytes, size, may_replace);
    sigprocmask(SIG_SETMASK, &before, NULL);
    errno = error;
    return error == 0;
}
