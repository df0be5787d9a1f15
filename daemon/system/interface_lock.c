/* Takes one lock for each link, in a way that suits its kind. */
#include "daemon/system/interface_lock.h"

#include "base/hash.h"
#include "base/log.h"
#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <net/if.h>
#include <stddef.h>
#include <string.h>
#include <strings.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

/* Every version must use this name, or two of them would not see each other. */
#define LOCK_PREFIX "valvegate/can/"

#define TITLE_SIZE (LINK_DEVICE_SIZE + 32)
#define KEY_SIZE 80

/*
 * The lock is a name in the abstract socket namespace. It needs no folder that all users share,
 * works in a sandbox, and has the same scope as an interface: one network namespace.
 */
static bool bind_lock(int fd, const char *key)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char *name = address.sun_path + 1;
    text_format(name, sizeof address.sun_path - 1, LOCK_PREFIX "%s", key);
    size_t size = offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name);
    return bind(fd, (struct sockaddr *)&address, (socklen_t)size) == 0;
}

static bool take_one(struct interface_locks *locks, const char *key, const char *title)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        locks->fds[locks->count++] = fd;
        if (bind_lock(fd, key)) {
            return true;
        }
    }
    if (errno == EADDRINUSE) {
        log_error("another valvegated is using the interface %s; stop it, or give this bus "
                  "another link; `sudo ss -xap | grep " LOCK_PREFIX "` names the process",
                  title);
    } else {
        log_error("cannot lock the interface %s: %s", title, strerror(errno));
    }
    return false;
}

static bool take_socketcan(struct interface_locks *locks, const char *interface)
{
    /* An interface can have alternative names. */
    char main_name[IF_NAMESIZE];
    bool exists = if_indextoname(if_nametoindex(interface), main_name) != NULL;
    return take_one(locks, exists ? main_name : interface, interface);
}

/* A path or a host name can be too long for a lock's name, so its hash is used. */
static bool take_by_name(struct interface_locks *locks, const char *name, const char *title)
{
    uint64_t hash = hash_64(HASH_64_START, name, strlen(name));
    char key[KEY_SIZE];
    text_format(key, sizeof key, "slcan/%016" PRIx64, hash);
    return take_one(locks, key, title);
}

/* Locks the path, which works while it is unplugged, and the device file, whatever its name. */
static bool take_serial(struct interface_locks *locks, const char *path)
{
    struct stat file;
    if (!take_by_name(locks, path, path)) {
        return false;
    }
    if (stat(path, &file) != 0) {
        return true;
    }
    /* The ctime tells it apart from a later adapter that gets the same inode number. */
    char key[KEY_SIZE];
    text_format(key, sizeof key, "tty/%jx.%jx.%jx.%jx", (uintmax_t)file.st_dev,
                (uintmax_t)file.st_ino, (uintmax_t)file.st_ctim.tv_sec,
                (uintmax_t)file.st_ctim.tv_nsec);
    return take_one(locks, key, path);
}

/* Names are not looked up: that could hold up the start. */
static bool take_tcp(struct interface_locks *locks, const struct endpoint *endpoint)
{
    bool is_local = strcasecmp(endpoint->host, "localhost") == 0;
    char name[TITLE_SIZE];
    text_format(name, sizeof name, "%s port %u", is_local ? "127.0.0.1" : endpoint->host,
                endpoint->port);
    for (char *letter = name; *letter != '\0'; letter++) {
        *letter = (char)tolower((unsigned char)*letter);
    }
    return take_by_name(locks, name, name);
}

static bool take_link(struct interface_locks *locks, const struct link_address *link)
{
    switch (link->kind) {
    case LINK_SOCKETCAN:
        return take_socketcan(locks, link->device);
    case LINK_SLCAN_SERIAL:
    case LINK_RS485:
        return take_serial(locks, link->device);
    case LINK_SLCAN_TCP:
        return take_tcp(locks, &link->endpoint);
    default:
        return true;
    }
}

bool interface_locks_take(struct interface_locks *locks, const struct config *config)
{
    for (size_t i = 0; i < config->plant.bus_count; i++) {
        if (!config->links[i].listens_only && !take_link(locks, &config->links[i])) {
            return false;
        }
    }
    return true;
}

void interface_locks_release(struct interface_locks *locks)
{
    while (locks->count > 0) {
        close(locks->fds[--locks->count]);
    }
}
