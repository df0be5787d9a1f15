/* Finds Paho's socket among the descriptors in /proc/self/fd. */
#include "bridge/mqtt/socket.h"

#include <dirent.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct broker_socket *claimed;

static bool is_connected_to(int fd, uint16_t port)
{
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } peer = {.v6 = {0}};
    socklen_t size = sizeof peer;
    if (getpeername(fd, &peer.any, &size) != 0) {
        return false;
    }
    if (peer.any.sa_family == AF_INET6) {
        return ntohs(peer.v6.sin6_port) == port;
    }
    return peer.any.sa_family == AF_INET && ntohs(peer.v4.sin_port) == port;
}

static ino_t inode_of(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 ? status.st_ino : 0;
}

static bool is_taken(ino_t inode)
{
    for (const struct broker_socket *other = claimed; other != NULL; other = other->next) {
        if (other->inode == inode) {
            return true;
        }
    }
    return false;
}

static int find_only_connection(uint16_t port)
{
    DIR *descriptors = opendir("/proc/self/fd");
    if (descriptors == NULL) {
        return -1;
    }
    int found = -1;
    unsigned count = 0;
    for (struct dirent *entry = readdir(descriptors); entry; entry = readdir(descriptors)) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        if (entry->d_name[0] != '.' && is_connected_to(fd, port) && !is_taken(inode_of(fd))) {
            found = fd;
            count++;
        }
    }
    closedir(descriptors);
    return count == 1 ? found : -1;
}

static int duplicate_connection(uint16_t port)
{
    int found = find_only_connection(port);
    int fd = found >= 0 ? fcntl(found, F_DUPFD_CLOEXEC, 0) : -1;
    if (fd < 0) {
        return -1;
    }
    /* Paho may have closed it in between, and the number may be someone else's by now. */
    if (!is_connected_to(fd, port)) {
        close(fd);
        return -1;
    }
    return fd;
}

bool broker_socket_claim(struct broker_socket *socket, uint16_t port)
{
    bool is_free = true;
    pthread_mutex_lock(&lock);
    for (const struct broker_socket *other = claimed; other != NULL; other = other->next) {
        is_free &= !(other->is_opening && other->port == port);
    }
    if (is_free) {
        *socket = (struct broker_socket){claimed, port, .is_opening = true};
        claimed = socket;
    }
    pthread_mutex_unlock(&lock);
    return is_free;
}

void broker_socket_adopt(struct broker_socket *socket)
{
    pthread_mutex_lock(&lock);
    socket->fd = duplicate_connection(socket->port);
    socket->is_adopted = socket->fd >= 0;
    socket->is_opening = false;
    if (socket->is_adopted) {
        int on = 1;
        setsockopt(socket->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        socket->inode = inode_of(socket->fd);
    }
    pthread_mutex_unlock(&lock);
}

void broker_socket_cut(struct broker_socket *socket)
{
    if (socket->is_adopted) {
        shutdown(socket->fd, SHUT_RDWR);
        close(socket->fd);
    }
}

void broker_socket_release(struct broker_socket *socket)
{
    pthread_mutex_lock(&lock);
    struct broker_socket **link = &claimed;
    while (*link != NULL && *link != socket) {
        link = &(*link)->next;
    }
    if (*link != NULL) {
        *link = socket->next;
    }
    pthread_mutex_unlock(&lock);
}
