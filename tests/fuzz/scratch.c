/*
 * A configuration names files, and a fuzzed one could name any. The linker sends the product's
 * calls that take a path here, where only the path's last part counts.
 */
#include "tests/fuzz/fuzz.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *folder_path;
static int folder_fd = -1;

void scratch_open(const char *folder)
{
    folder_path = folder;
    folder_fd = openat(AT_FDCWD, folder, O_RDONLY | O_DIRECTORY);
    require(folder_fd >= 0);
}

const char *scratch_path(void)
{
    return folder_path;
}

int scratch_fd(void)
{
    return folder_fd;
}

const char *scratch_write(const char *name, struct input content)
{
    /* Cutting a file to nothing would make ext4 write it out on closing. */
    int fd = openat(folder_fd, name, O_WRONLY | O_CREAT, 0600);
    require(fd >= 0);
    require(write(fd, content.bytes, content.size) == (ssize_t)content.size);
    require(ftruncate(fd, (off_t)content.size) == 0);
    close(fd);
    return name;
}

static const char *name_in(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash != NULL ? slash + 1 : path;
    return strcmp(name, "..") == 0 ? "." : name;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */
int __wrap_open64(const char *path, int flags, ...)
{
    require((flags & O_ACCMODE) == O_RDONLY);
    return openat(folder_fd, name_in(path), O_RDONLY | O_NOFOLLOW);
}

FILE *__wrap_fopen64(const char *path, const char *mode)
{
    require(mode[0] == 'r');
    int fd = __wrap_open64(path, O_RDONLY);
    return fd < 0 ? NULL : fdopen(fd, "r");
}

char *__wrap_realpath(const char *path, char *resolved)
{
    if (faccessat(folder_fd, name_in(path), F_OK, 0) != 0) {
        return NULL;
    }
    snprintf(resolved, PATH_MAX, "/%s", name_in(path));
    return resolved;
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */
