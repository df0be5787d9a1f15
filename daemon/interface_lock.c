#include "daemon/interface_lock.h"

#include "base/log.h"
#include "base/text.h"

#include <errno.h>
#include <net/if.h>
#include <stddef.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* Every version must use this name, or two of them would not see each other. */
#define LOCK_PREFIX "valvegate/can/"

/*
 * The lock is a name in the abstract socket namespace. That needs no folder which all users share,
 * passes through a sandbox, and has the same scope as an interface: one network namespace.
 */
static bool bind_lock(int fd, const char *interface)
{
    /* An interface can have alternative names. */
    char main_name[IF_NAMESIZE];
    if (if_indextoname(if_nametoindex(interface), main_name) != NULL) {
        interface = main_name;
    }
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char *name = address.sun_path + 1;
    text_format(name, sizeof address.sun_path - 1, LOCK_PREFIX "%s", interface);
    size_t size = offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name);
    return bind(fd, (struct sockaddr *)&address, (socklen_t)size) == 0;
}

static bool take_one(struct interface_locks *locks, const char *interface)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        locks->fds[locks->count++] = fd;
        if (bind_lock(fd, interface)) {
            return true;
        }
    }
    if (errno == EADDRINUSE) {
        log_error("another valvegated is using the CAN interface %s; stop it, or give this bus "
                  "another link; `sudo ss -xap | grep " LOCK_PREFIX "` names the process",
                  interface);
    } else {
        log_error("cannot lock the CAN interface %s: %s", interface, strerror(errno));
    }
    return false;
}

bool interface_locks_take(struct interface_locks *locks, const struct config *config)
{
    for (size_t i = 0; i < config->plant.bus_count; i++) {
        const struct link_address *link = &config->links[i];
        if (link->kind == LINK_SOCKETCAN && !link->listens_only && !take_one(locks, link->device)) {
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
