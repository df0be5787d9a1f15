/* slcan's byte stream over TCP, as the client. */
#include "can/link/stream.h"

#include "base/clock.h"
#include "base/text.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#define CONNECT_MS 2000
#define CLOSE_WAIT_MS 200
#define KEEP_ALIVE_S 1
#define ADVICE "check the network, and that the adapter or valvesim is running"

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

static void reset_on_close(int fd, bool reset)
{
    struct linger linger = {.l_onoff = reset};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &linger, sizeof linger);
}

static void tune(int fd, int64_t timeout_us)
{
    /* The kernel would go on sending old frames for a process that is frozen. */
    set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, (int)(2 * timeout_us / US_PER_MS));
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEP_ALIVE_S);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEP_ALIVE_S);
}

/* With nobody listening on a local port, the kernel can pick that same port for this end. */
static bool is_connected_to_itself(int fd, const struct addrinfo *peer)
{
    struct sockaddr_storage own = {0};
    socklen_t length = sizeof own;
    return getsockname(fd, (struct sockaddr *)&own, &length) == 0 && length == peer->ai_addrlen &&
           memcmp(&own, peer->ai_addr, length) == 0;
}

/* Returns 0 or an errno. */
static int connect_within(int fd, const struct addrinfo *peer, int cancel_fd)
{
    if (connect(fd, peer->ai_addr, peer->ai_addrlen) != 0 && errno != EINPROGRESS) {
        return errno;
    }
    struct pollfd watch[] = {{.fd = fd, .events = POLLOUT}, {.fd = cancel_fd, .events = POLLIN}};
    if (poll(watch, 2, CONNECT_MS) <= 0 || watch[0].revents == 0) {
        return ETIMEDOUT;
    }
    int error = 0;
    socklen_t length = sizeof error;
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &length);
    return error == 0 && is_connected_to_itself(fd, peer) ? ECONNREFUSED : error;
}

static bool connect_to(struct port *port, const struct addrinfo *peer, int cancel_fd)
{
    port->fd = socket(peer->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (port->fd < 0) {
        return port_fail(port, PORT_GONE, "cannot make a socket", errno, ADVICE);
    }
    /* This is set from the start, so that it also holds if the process is killed. */
    reset_on_close(port->fd, true);
    int error = connect_within(port->fd, peer, cancel_fd);
    if (error != 0) {
        close(port->fd);
        return port_fail(port, PORT_GONE, "cannot connect", error, ADVICE);
    }
    tune(port->fd, port->timeout_us);
    return true;
}

static bool open_tcp(struct port *port, int cancel_fd)
{
    char service[8];
    text_format(service, sizeof service, "%u", port->address.endpoint.port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int error = getaddrinfo(port->address.endpoint.host, service, &hints, &found);
    if (error != 0) {
        return port_fail(port, PORT_GONE, gai_strerror(error), 0,
                         "check the host's name, or use its IP address");
    }
    const struct addrinfo *peer = found;
    while (peer != NULL && !connect_to(port, peer, cancel_fd)) {
        peer = peer->ai_next;
    }
    bool connected = peer != NULL;
    freeaddrinfo(found);
    return connected;
}

/* Closing with input unread sends a reset, at which the far end may drop the last frames. */
static void wait_for_far_end_to_close(int fd)
{
    int64_t deadline_us = clock_now_us() + ms_to_us(CLOSE_WAIT_MS);
    shutdown(fd, SHUT_WR);
    for (int64_t now_us = clock_now_us(); now_us < deadline_us; now_us = clock_now_us()) {
        char unread[1024];
        struct pollfd input = {.fd = fd, .events = POLLIN};
        if (poll(&input, 1, (int)((deadline_us - now_us) / US_PER_MS)) <= 0 ||
            read(fd, unread, sizeof unread) <= 0) {
            return;
        }
    }
}

static void close_tcp(struct port *port, bool purge)
{
    if (!purge) {
        wait_for_far_end_to_close(port->fd);
        reset_on_close(port->fd, false);
    }
    close(port->fd);
}

static ssize_t write_tcp(int fd, const void *bytes, size_t length)
{
    return send(fd, bytes, length, MSG_NOSIGNAL);
}

/* The window is wide because TCP delays its acknowledgements, and a reset purges all of it. */
const struct stream tcp_stream = {
    .open = open_tcp,
    .close = close_tcp,
    .write = write_tcp,
    .burst = PORT_BATCH,
    .window = PORT_MAX_WINDOW,
    .answer_window = 128,
    .advice = ADVICE,
};
