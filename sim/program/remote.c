/* Serves and sends simulator commands over a Unix socket. */
#include "sim/program/remote.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/path.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#define SUFFIX ".sim"
#define TIMEOUT_S 20
#define OWNER_AND_GROUP_ONLY 0117

static bool make_address(const char *gateway_socket, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    int length = snprintf(address->sun_path, sizeof address->sun_path, "%s" SUFFIX, gateway_socket);
    errno = ENAMETOOLONG;
    return length < (int)sizeof address->sun_path;
}

/* A socket that nobody listens on was left by a simulator that was killed. */
static void remove_stale(const struct sockaddr_un *address)
{
    struct stat status;
    if (lstat(address->sun_path, &status) != 0 || !S_ISSOCK(status.st_mode)) {
        return;
    }
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return;
    }
    if (connect(fd, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno == ECONNREFUSED) {
        unlink(address->sun_path);
    }
    close(fd);
}

/* Returns -1, with errno set, if it fails. */
static int listen_at(const struct sockaddr_un *address)
{
    struct sockaddr_un scratch = *address;
    if (!path_make_folders(dirname(scratch.sun_path))) {
        return -1;
    }
    remove_stale(address);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return -1;
    }
    mode_t usual_mask = umask(OWNER_AND_GROUP_ONLY);
    bool bound = bind(fd, (const struct sockaddr *)address, sizeof *address) == 0;
    umask(usual_mask);
    if (!bound || listen(fd, SOMAXCONN) != 0) {
        int cause = errno;
        close(fd);
        errno = cause;
        return -1;
    }
    return fd;
}

void remote_open(struct remote *remote, const char *gateway_socket)
{
    *remote = (struct remote){0};
    for (size_t i = 0; i < REMOTE_MAX_CALLERS; i++) {
        remote->callers[i].stream.fd = -1;
    }
    bool named = make_address(gateway_socket, &remote->address);
    remote->listener.fd = named ? listen_at(&remote->address) : -1;
    if (remote->listener.fd < 0) {
        log_warning("commands work on standard input only: cannot create %s" SUFFIX
                    ": %s; try another gateway.socket",
                    gateway_socket, strerror(errno));
    }
}

void remote_close(struct remote *remote)
{
    for (size_t i = 0; i < REMOTE_MAX_CALLERS; i++) {
        stream_close(&remote->callers[i].stream);
    }
    if (remote->listener.fd >= 0) {
        unlink(remote->address.sun_path);
        close(remote->listener.fd);
    }
}

void remote_watch(struct remote *remote, struct waiter *waiter)
{
    bool has_room = false;
    for (size_t i = 0; i < REMOTE_MAX_CALLERS; i++) {
        struct remote_caller *caller = &remote->callers[i];
        has_room = has_room || caller->stream.fd < 0;
        waiter_add(waiter, caller->stream.fd, caller->answered ? POLLOUT : POLLIN,
                   &caller->stream.readable);
    }
    remote->listener.readable = false;
    if (has_room) {
        listener_watch(&remote->listener, waiter);
    }
}

static void answer(struct remote_caller *caller, const struct plant *plant)
{
    char *words[COMMAND_MAX_WORDS];
    size_t count = 0;
    size_t start = 0;
    for (size_t i = 0; i < caller->length && count < COMMAND_MAX_WORDS; i++) {
        if (caller->request[i] == '\0') {
            words[count++] = caller->request + start;
            start = i + 1;
        }
    }
    caller->answered = true;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (out == NULL) {
        return;
    }
    fputc('?', out);
    int status = command_run(plant, words, count, out);
    if (fclose(out) == 0) {
        text[0] = (char)('0' + status);
        stream_queue(&caller->stream, text, size, SIZE_MAX);
    }
    free(text);
}

static void serve_caller(struct remote_caller *caller, const struct plant *plant)
{
    bool failed = false;
    if (caller->stream.readable && !caller->answered) {
        size_t room = sizeof caller->request - caller->length;
        ssize_t count = read(caller->stream.fd, caller->request + caller->length, room);
        failed = count == (ssize_t)room || (count < 0 && errno != EAGAIN);
        if (count > 0) {
            caller->length += (size_t)count;
        } else if (count == 0) {
            answer(caller, plant);
        }
    }
    stream_flush(&caller->stream);
    bool finished = caller->answered && caller->stream.length == 0;
    if (failed || finished || clock_now_us() > caller->expires_us) {
        stream_close(&caller->stream);
    }
}

void remote_serve(struct remote *remote, const struct plant *plant)
{
    for (size_t i = 0; i < REMOTE_MAX_CALLERS; i++) {
        struct remote_caller *caller = &remote->callers[i];
        if (caller->stream.fd >= 0) {
            serve_caller(caller, plant);
        } else if (remote->listener.readable) {
            *caller = (struct remote_caller){
                .stream.fd = listener_accept(&remote->listener),
                .expires_us = clock_now_us() + TIMEOUT_S * US_PER_S,
            };
            remote->listener.readable = false;
        }
    }
}

static int print_answer(int fd)
{
    char digit;
    if (read(fd, &digit, 1) != 1) {
        log_error("the simulator did not answer; it may be stopped or exiting");
        return EXIT_FAILURE;
    }
    FILE *out = digit == '0' ? stdout : stderr;
    fputs(digit == '0' ? "" : "error: ", out);
    char bytes[BUFSIZ];
    ssize_t count;
    while ((count = read(fd, bytes, sizeof bytes)) > 0) {
        fwrite(bytes, 1, (size_t)count, out);
    }
    return count == 0 && fflush(out) == 0 ? digit - '0' : EXIT_FAILURE;
}

static int send_and_print(int fd, const char *gateway_socket, const char *request, size_t length)
{
    struct sockaddr_un address;
    struct timeval timeout = {.tv_sec = TIMEOUT_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (!make_address(gateway_socket, &address) ||
        connect(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        send(fd, request, length, MSG_NOSIGNAL) != (ssize_t)length || shutdown(fd, SHUT_WR) != 0) {
        log_error("cannot reach %s" SUFFIX ": %s; is valvesim running with this file?",
                  gateway_socket, strerror(errno));
        return EXIT_FAILURE;
    }
    return print_answer(fd);
}

int remote_call(const char *gateway_socket, char *const *words, size_t count)
{
    char request[COMMAND_SIZE];
    size_t length = 0;
    for (size_t i = 0; i < count; i++) {
        size_t size = strlen(words[i]) + 1;
        if (size >= sizeof request - length) {
            log_error("a command may have %d bytes at most", COMMAND_SIZE - 2);
            return EXIT_USAGE;
        }
        memcpy(request + length, words[i], size);
        length += size;
    }
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        log_error("cannot create a socket: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    int status = send_and_print(fd, gateway_socket, request, length);
    close(fd);
    return status;
}
