/* The socket's place in the file system. */
#ifndef DAEMON_CONTROL_LISTENER_H
#define DAEMON_CONTROL_LISTENER_H

#include <stdbool.h>
#include <sys/stat.h>
#include <sys/un.h>

struct listener {
    int fd; /* non-blocking */
    struct sockaddr_un address;
    struct stat file;
};

/* Creates the folder, and replaces a socket that nobody listens on. Logs why it cannot. */
bool listener_open(struct listener *listener, const char *path);

/* Removes the socket, unless something else has taken its place. */
void listener_close(struct listener *listener);

#endif
