/* A port that plays a candump log once, in real time. A thread reads it, and writes to a pipe. */
#include "can/link/port.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "can/candump_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

/* A longer silence, or a clock that was set, is cut short. Every timeout has passed by then. */
#define LONGEST_GAP_US (10 * US_PER_S)

struct replay_port {
    struct port port;
    struct candump_file file;
    pthread_t player;
    int feed_fd; /* the player closes it at the end */
    int stop_fd;
};

static struct replay_port *replay_of(struct port *port)
{
    return (struct replay_port *)port;
}

/* False if the player is told to stop. */
static bool wait_for(struct replay_port *replay, int64_t due_us)
{
    int64_t left_us = later(due_us - clock_now_us(), 0);
    struct timespec left = {(time_t)(left_us / US_PER_S), (long)(left_us % US_PER_S) * 1000};
    struct pollfd stop = {.fd = replay->stop_fd, .events = POLLIN};
    return ppoll(&stop, 1, &left, NULL) <= 0;
}

/* A pipe takes so small a write whole or not at all. */
static bool feed(struct replay_port *replay, const struct frame *frame)
{
    struct pollfd fds[] = {{.fd = replay->stop_fd, .events = POLLIN},
                           {.fd = replay->feed_fd, .events = POLLOUT}};
    while (write(replay->feed_fd, frame, sizeof *frame) < 0) {
        if (errno != EAGAIN || (poll(fds, 2, -1) > 0 && fds[0].revents != 0)) {
            return false;
        }
    }
    return true;
}

static void log_outcome(const struct replay_port *replay)
{
    const struct port *port = &replay->port;
    char skipped[LOG_LINE_SIZE];
    if (candump_file_skipped(&replay->file, skipped, sizeof skipped)) {
        log_warning("bus %s (%s): %s", port->bus_name, port->address.device, skipped);
    }
    if (ferror(replay->file.stream)) {
        log_error("bus %s (%s): cannot be read beyond line %" PRIu64, port->bus_name,
                  port->address.device, replay->file.line);
    }
}

static void *play(void *argument)
{
    struct replay_port *replay = argument;
    struct candump_entry entry;
    int64_t due_us = clock_now_us();
    int64_t last_us = NEVER;
    bool goes_on = true;
    while (goes_on && candump_file_next(&replay->file, &entry)) {
        due_us += earlier(later(entry.time_us - last_us, 0), LONGEST_GAP_US);
        last_us = entry.time_us;
        goes_on = wait_for(replay, due_us) && feed(replay, &entry.frame);
    }
    log_outcome(replay);
    close(replay->feed_fd);
    return NULL;
}

static bool start_player(struct replay_port *replay)
{
    int ends[2];
    if (pipe2(ends, O_NONBLOCK | O_CLOEXEC) != 0) {
        return false;
    }
    replay->port.fd = ends[0];
    replay->feed_fd = ends[1];
    replay->stop_fd = wakeup_create();
    if (replay->stop_fd >= 0 && thread_start(&replay->player, "replay", play, replay)) {
        return true;
    }
    close(replay->stop_fd);
    close(ends[0]);
    close(ends[1]);
    return false;
}

static bool open_replay(struct port *port, int cancel_fd)
{
    (void)cancel_fd;
    struct replay_port *replay = replay_of(port);
    const char *trouble = candump_file_open(&replay->file, port->address.device, port->bus_name);
    if (trouble != NULL) {
        return port_fail(port, PORT_GONE, trouble, errno,
                         "name a log that candump or `valvectl trace --record` has written");
    }
    if (!start_player(replay)) {
        port_fail(port, PORT_GONE, "cannot be played", errno, "check the system's memory");
        candump_file_close(&replay->file);
        return false;
    }
    return true;
}

static void close_replay(struct port *port, bool purge)
{
    (void)purge;
    struct replay_port *replay = replay_of(port);
    wakeup_signal(replay->stop_fd);
    pthread_join(replay->player, NULL);
    close(replay->stop_fd);
    close(port->fd);
    candump_file_close(&replay->file);
}

static int receive_replay(struct port *port, const struct link_client *client, int64_t now_us)
{
    struct frame frames[PORT_BATCH];
    ssize_t length = read(port->fd, frames, sizeof frames);
    if (length == 0) {
        port_fail(port, PORT_ENDED, "the log has been played to its end", 0, "");
        return -1;
    }
    int count = length > 0 ? (int)((size_t)length / sizeof frames[0]) : 0;
    for (int i = 0; i < count; i++) {
        client->received(client->context, &frames[i], now_us);
    }
    return count;
}

static unsigned nothing_waits(struct port *port)
{
    (void)port;
    return 0;
}

struct port *replay_port_create(const char *bus_name, const struct link_address *address,
                                uint32_t bitrate)
{
    static const struct port_ops ops = {
        .open = open_replay,
        .close = close_replay,
        .receive = receive_replay,
        .waiting = nothing_waits,
    };
    struct replay_port *replay = calloc(1, sizeof *replay);
    if (replay == NULL) {
        return NULL;
    }
    port_init(&replay->port, &ops, bus_name, address, bitrate);
    replay->port.address.listens_only = true;
    replay->port.timeout_us = port_timeout_us(&replay->port, 0);
    return &replay->port;
}
