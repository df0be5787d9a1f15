#include "bridge/mqtt/socket.h"

#include <dirent.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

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
        if (entry->d_name[0] != '.' && is_connected_to(fd, port)) {
            found = fd;
            count++;
        }
    }
    closedir(descriptors);
    return count == 1 ? found : -1;
}

int broker_socket_adopt(uint16_t port)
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
    int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return fd;
}
