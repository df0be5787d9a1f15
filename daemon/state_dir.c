#include "daemon/state_dir.h"

#include "base/log.h"
#include "base/path.h"
#include "base/text.h"
#include "valve/terms.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define MARKER_NAME_SIZE 32

/* An empty file for each holder: it cannot be half written, and it fits on a full disk. */
static void name_marker(enum way way, char name[MARKER_NAME_SIZE])
{
    text_format(name, MARKER_NAME_SIZE, "all-stop.%s", way_name(way));
}

static unsigned read_all_stop(int fd)
{
    unsigned all_stop = 0;
    for (enum way way = WAY_MODBUS; way < WAY_COUNT; way++) {
        char name[MARKER_NAME_SIZE];
        name_marker(way, name);
        if (faccessat(fd, name, F_OK, 0) == 0) {
            all_stop |= WAY_BIT(way);
        }
    }
    return all_stop;
}

bool state_dir_open(struct state_dir *dir, const char *path)
{
    *dir = (struct state_dir){.path = path, .fd = -1};
    if (path_make_folders(path)) {
        dir->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    if (dir->fd < 0) {
        log_warning("cannot use the state folder %s: %s; check gateway.state_dir", path,
                    strerror(errno));
        return true;
    }
    if (flock(dir->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        log_error("another valvegated is using the state folder %s; stop it, or set another "
                  "gateway.state_dir",
                  path);
        state_dir_close(dir);
        return false;
    }
    dir->all_stop = read_all_stop(dir->fd);
    return true;
}

void state_dir_close(struct state_dir *dir)
{
    if (dir->fd >= 0) {
        close(dir->fd);
    }
    dir->fd = -1;
}

static bool write_marker(int dir_fd, enum way way, bool holds)
{
    char name[MARKER_NAME_SIZE];
    name_marker(way, name);
    if (!holds) {
        return unlinkat(dir_fd, name, 0) == 0 || errno == ENOENT;
    }
    int fd = openat(dir_fd, name, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0640);
    return fd >= 0 && close(fd) == 0;
}

void state_dir_save_all_stop(struct state_dir *dir, unsigned all_stop)
{
    if (all_stop == dir->all_stop) {
        return;
    }
    bool saved = true;
    for (enum way way = WAY_MODBUS; saved && way < WAY_COUNT; way++) {
        saved = write_marker(dir->fd, way, (all_stop & WAY_BIT(way)) != 0);
    }
    saved = saved && fsync(dir->fd) == 0;
    if (saved) {
        dir->all_stop = all_stop;
    } else if (!dir->has_warned) {
        log_warning("cannot note all-stop in %s: %s; a restart would not keep the change",
                    dir->path, dir->fd < 0 ? "the folder is not usable" : strerror(errno));
    }
    dir->has_warned = !saved;
}
