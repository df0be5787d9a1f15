/* Opens a port again after each fault, and logs each outage once. */
#include "can/link/supervisor.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FIRST_PAUSE_MS 100
#define LONGEST_PAUSE_MS 500
#define LOOK_MS 500
#define DRAIN_MS 500
#define DRAIN_POLL_MS 2
#define STOP_MS 1200

/* A link that fails again within this time, plus its timeout, has not recovered. */
#define SETTLE_US US_PER_S

#define MAX_LOGGED_FAULTS 6

struct link_supervisor {
    struct port *port;
    pthread_t thread;
    int events_fd; /* to the bus thread */
    int return_fd; /* from the bus thread */
    int stop_fd;   /* never cleared */
    atomic_bool stopping;
    atomic_bool handed_over;
    atomic_bool probing;
    _Atomic enum link_state state;

    /* Only the supervisor's thread uses these. */
    char title[LOG_LINE_SIZE / 2];
    int pause_ms;
    size_t fault_count; /* logged since the link last worked */
    struct port_fault faults[MAX_LOGGED_FAULTS];
};

static void log_fault_once(struct link_supervisor *supervisor, const struct port_fault *fault)
{
    for (size_t i = 0; i < supervisor->fault_count; i++) {
        if (supervisor->faults[i].what == fault->what &&
            supervisor->faults[i].error == fault->error) {
            return;
        }
    }
    if (supervisor->fault_count == MAX_LOGGED_FAULTS || supervisor->stopping) {
        return;
    }
    supervisor->faults[supervisor->fault_count++] = *fault;
    if (fault->error != 0) {
        log_error("%s: %s (%s); %s", supervisor->title, fault->what, strerror(fault->error),
                  fault->advice);
    } else {
        log_error("%s: %s; %s", supervisor->title, fault->what, fault->advice);
    }
}

static void sleep_unless_stopped(struct link_supervisor *supervisor, int timeout_ms)
{
    struct pollfd stop = {.fd = supervisor->stop_fd, .events = POLLIN};
    poll(&stop, 1, timeout_ms);
}

static void log_health(struct link_supervisor *supervisor, bool degraded)
{
    static const struct port_fault errors = {
        .what = "many frames are damaged",
        .advice = "check the termination, the wiring and every station's bit rate",
    };
    if (degraded && supervisor->fault_count == 0) {
        log_fault_once(supervisor, &errors);
    } else if (!degraded && supervisor->fault_count > 0) {
        log_info("%s: the link is up", supervisor->title);
        supervisor->fault_count = 0;
        supervisor->pause_ms = FIRST_PAUSE_MS;
    }
}

/* Logs a change only when it has lasted, so that a link that flaps is one outage in the log. */
static void watch_while_handed_over(struct link_supervisor *supervisor)
{
    struct port *port = supervisor->port;
    bool was_degraded = false;
    int64_t since_us = clock_now_us();
    while (supervisor->handed_over && !supervisor->stopping) {
        if (port->degraded && !supervisor->probing && port->ops->recheck != NULL) {
            port->ops->recheck(port);
            wakeup_signal(supervisor->events_fd);
        }
        bool degraded = port->degraded;
        int64_t now_us = clock_now_us();
        if (degraded != was_degraded || supervisor->probing) {
            was_degraded = degraded;
            since_us = now_us;
        } else if (now_us - since_us >= SETTLE_US + port->timeout_us) {
            log_health(supervisor, degraded);
        }
        wakeup_wait(supervisor->return_fd, LOOK_MS);
    }
}

static void ignore_frame(void *context, const struct frame *frame, int64_t now_us)
{
    (void)context;
    (void)frame;
    (void)now_us;
}

/* Input is read meanwhile, since echoes and acknowledgements tell what has left. */
static bool drain(struct port *port)
{
    static const struct link_client nobody = {.received = ignore_frame};
    int64_t deadline_us = clock_now_us() + ms_to_us(DRAIN_MS);
    while (port->ops->waiting(port) > 0) {
        int64_t now_us = clock_now_us();
        if (now_us >= deadline_us || port->probing ||
            port->ops->receive(port, &nobody, now_us) < 0) {
            return false;
        }
        struct pollfd input = {.fd = port->fd, .events = POLLIN};
        poll(&input, 1, DRAIN_POLL_MS);
    }
    return true;
}

static void hand_over(struct link_supervisor *supervisor)
{
    struct port *port = supervisor->port;
    if (supervisor->fault_count == 0 && !supervisor->stopping) {
        log_info("%s: the link is up", supervisor->title);
    }
    supervisor->probing = port->probing;
    supervisor->handed_over = true;
    wakeup_signal(supervisor->events_fd);
    watch_while_handed_over(supervisor);
    if (supervisor->handed_over) {
        port->ops->close(port, !drain(port));
        return;
    }
    port->ops->close(port, true);
    if (port->fault.kind == PORT_RETUNED) {
        log_info("%s: changing to %u bit/s", supervisor->title, (unsigned)port->wanted_bitrate);
        supervisor->pause_ms = FIRST_PAUSE_MS;
    } else if (port->fault.kind == PORT_ENDED) {
        log_info("%s: %s", supervisor->title, port->fault.what);
        sleep_unless_stopped(supervisor, -1);
    } else {
        log_fault_once(supervisor, &port->fault);
    }
}

static void *run(void *argument)
{
    struct link_supervisor *supervisor = argument;
    struct port *port = supervisor->port;
    while (!supervisor->stopping) {
        port_take_wanted_bitrate(port);
        port->heard = false;
        port->degraded = false;
        if (port->ops->open(port, supervisor->stop_fd)) {
            hand_over(supervisor);
        } else {
            log_fault_once(supervisor, &port->fault);
            supervisor->state = port->fault.kind == PORT_BUS_OFF ? LINK_BUS_OFF : LINK_DOWN;
            wakeup_signal(supervisor->events_fd);
        }
        sleep_unless_stopped(supervisor, supervisor->pause_ms);
        supervisor->pause_ms =
            (int)earlier(supervisor->pause_ms + FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    }
    return NULL;
}

static void set_title(struct link_supervisor *supervisor)
{
    const struct port *port = supervisor->port;
    const struct endpoint *endpoint = &port->address.endpoint;
    if (port->address.kind == LINK_SLCAN_TCP) {
        text_format(supervisor->title, sizeof supervisor->title, "bus %s (%s port %u)",
                    port->bus_name, endpoint->host, endpoint->port);
    } else {
        text_format(supervisor->title, sizeof supervisor->title, "bus %s (%s)", port->bus_name,
                    port->address.device);
    }
}

static void close_if_open(int fd)
{
    if (fd >= 0) {
        close(fd);
    }
}

static void destroy(struct link_supervisor *supervisor)
{
    close_if_open(supervisor->events_fd);
    close_if_open(supervisor->return_fd);
    close_if_open(supervisor->stop_fd);
    free(supervisor->port);
    free(supervisor);
}

struct link_supervisor *link_supervisor_start(struct port *port)
{
    struct link_supervisor *supervisor = calloc(1, sizeof *supervisor);
    if (supervisor == NULL) {
        free(port);
        return NULL;
    }
    supervisor->port = port;
    supervisor->pause_ms = FIRST_PAUSE_MS;
    supervisor->events_fd = wakeup_create();
    supervisor->return_fd = wakeup_create();
    supervisor->stop_fd = wakeup_create();
    set_title(supervisor);
    if (supervisor->events_fd < 0 || supervisor->return_fd < 0 || supervisor->stop_fd < 0 ||
        !thread_start(&supervisor->thread, "link", run, supervisor)) {
        destroy(supervisor);
        return NULL;
    }
    return supervisor;
}

void link_supervisor_stop(struct link_supervisor *supervisor)
{
    supervisor->stopping = true;
    wakeup_signal(supervisor->stop_fd);
    wakeup_signal(supervisor->return_fd);
    if (thread_join_within(supervisor->thread, STOP_MS)) {
        destroy(supervisor);
    } else {
        /* The thread is stuck in a name lookup or a driver. It needs its memory until it ends. */
        pthread_detach(supervisor->thread);
    }
}

int link_supervisor_events_fd(const struct link_supervisor *supervisor)
{
    return supervisor->events_fd;
}

void link_supervisor_clear_events(struct link_supervisor *supervisor)
{
    wakeup_clear(supervisor->events_fd);
}

bool link_supervisor_has_handed_over(const struct link_supervisor *supervisor)
{
    return supervisor->handed_over;
}

enum link_state link_supervisor_state(const struct link_supervisor *supervisor)
{
    return supervisor->state;
}

void link_supervisor_set_probing(struct link_supervisor *supervisor, bool probing)
{
    supervisor->probing = probing;
}

void link_supervisor_give_back(struct link_supervisor *supervisor, enum link_state state)
{
    supervisor->state = state;
    supervisor->handed_over = false;
    wakeup_signal(supervisor->return_fd);
}
