/*
 * Commands from another terminal, over a Unix socket beside the gateway's. A caller sends its
 * words, each ended by NUL, and then ends its half of the connection. The answer is one digit, the
 * exit status, and then the text.
 */
#ifndef SIM_PROGRAM_REMOTE_H
#define SIM_PROGRAM_REMOTE_H

#include "sim/program/commands.h"
#include "sim/program/stream.h"

#include <sys/un.h>

/* More callers wait their turn. */
#define REMOTE_MAX_CALLERS 16

struct remote_caller {
    struct stream stream;
    bool answered;
    int64_t expires_us;
    size_t length;
    char request[COMMAND_SIZE];
};

struct remote {
    struct listener listener;
    struct sockaddr_un address;
    struct remote_caller callers[REMOTE_MAX_CALLERS];
};

/* If the socket cannot be made, it logs a warning and then serves nobody. */
void remote_open(struct remote *remote, const char *gateway_socket);
void remote_close(struct remote *remote);
void remote_watch(struct remote *remote, struct waiter *waiter);
void remote_serve(struct remote *remote, const struct plant *plant);

/* The caller's side: runs a command in the simulator, prints the answer, and returns its status. */
int remote_call(const char *gateway_socket, char *const *words, size_t count);

#endif
