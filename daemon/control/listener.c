#include "daemon/control/listener.h"

#include "base/log.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define SOCKET_MODE 0660
#define FOLDER_MODE 0755

static int new_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Each of these gives NULL, or the cause of its failure. */

static const char *create_folders(struct sockaddr_un address)
{
    char *path = address.sun_path;
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, FOLDER_MODE) != 0 && errno != EEXIST) {
            return strerror(errno);
        }
        *slash = '/';
    }
    return NULL;
}

static const char *remove_stale(const struct sockaddr_un *address)
{
    struct stat file;
    if (lstat(address->sun_path, &file) != 0) {
        return errno == ENOENT ? NULL : strerror(errno);
    }
    if (!S_ISSOCK(file.st_mode)) {
        return "something that is no socket is there";
    }
    int probe = new_socket();
    if (probe < 0) {
        return strerror(errno);
    }
    int error = connect(probe, (const struct sockaddr *)address, sizeof *address) == 0 ? 0 : errno;
    close(probe);
    if (error == 0 || error == EAGAIN) {
        return "another daemon is listening there";
    }
    if (error != ECONNREFUSED) {
        return strerror(error);
    }
    return unlink(address->sun_path) == 0 ? NULL : strerror(errno);
}

static const char *start_listening(struct listener *listener)
{
    const char *path = listener->address.sun_path;
    listener->fd = new_socket();
    if (listener->fd < 0) {
        return strerror(errno);
    }
    /* Nobody can connect before listen, so the mode that bind gives does not matter. */
    if (bind(listener->fd, (struct sockaddr *)&listener->address, sizeof listener->address) != 0 ||
        chmod(path, SOCKET_MODE) != 0 || lstat(path, &listener->file) != 0 ||
        listen(listener->fd, SOMAXCONN) != 0) {
        const char *why = strerror(errno);
        close(listener->fd);
        return why;
    }
    return NULL;
}

bool listener_open(struct listener *listener, const char *path)
{
    *listener = (struct listener){.address.sun_family = AF_UNIX};
    const char *why = "the path is too long";
    if (strlen(path) < sizeof listener->address.sun_path) {
        memcpy(listener->address.sun_path, path, strlen(path) + 1);
        why = create_folders(listener->address);
    }
    why = why != NULL ? why : remove_stale(&listener->address);
    why = why != NULL ? why : start_listening(listener);
    if (why != NULL) {
        log_error("cannot listen on %s: %s; check `socket` in the configuration", path, why);
    }
    return why == NULL;
}

void listener_close(struct listener *listener)
{
    struct stat file;
    if (lstat(listener->address.sun_path, &file) == 0 && file.st_dev == listener->file.st_dev &&
        file.st_ino == listener->file.st_ino) {
        unlink(listener->address.sun_path);
    }
    close(listener->fd);
}
