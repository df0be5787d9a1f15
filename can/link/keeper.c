#include "can/link/keeper.h"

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

/* A link that fails again within this time, beyond its patience, has not recovered. */
#define SETTLE_US US_PER_S

#define MAX_LOGGED_FAULTS 6

struct keeper {
    struct port *port;
    pthread_t thread;
    int news_fd;   /* to the bus thread */
    int return_fd; /* from the bus thread */
    int stop_fd;   /* never cleared */
    atomic_bool stopping;
    atomic_bool lent;
    atomic_bool probation;
    _Atomic enum link_state state;

    /* The thread's own. */
    char title[LOG_LINE_SIZE / 2];
    int pause_ms;
    size_t fault_count; /* logged since the link last worked */
    struct port_fault faults[MAX_LOGGED_FAULTS];
};

static void log_fault_once(struct keeper *keeper, const struct port_fault *fault)
{
    for (size_t i = 0; i < keeper->fault_count; i++) {
        if (keeper->faults[i].what == fault->what && keeper->faults[i].error == fault->error) {
            return;
        }
    }
    if (keeper->fault_count == MAX_LOGGED_FAULTS || keeper->stopping) {
        return;
    }
    keeper->faults[keeper->fault_count++] = *fault;
    if (fault->error != 0) {
        log_error("%s: %s (%s); %s", keeper->title, fault->what, strerror(fault->error),
                  fault->advice);
    } else {
        log_error("%s: %s; %s", keeper->title, fault->what, fault->advice);
    }
}

static void sleep_unless_stopped(struct keeper *keeper, int timeout_ms)
{
    struct pollfd stop = {.fd = keeper->stop_fd, .events = POLLIN};
    poll(&stop, 1, timeout_ms);
}

static void log_health(struct keeper *keeper, bool degraded)
{
    static const struct port_fault errors = {
        .what = "many frames are damaged",
        .advice = "check the termination, the wiring and every station's bit rate",
    };
    if (degraded && keeper->fault_count == 0) {
        log_fault_once(keeper, &errors);
    } else if (!degraded && keeper->fault_count > 0) {
        log_info("%s: the link is up", keeper->title);
        keeper->fault_count = 0;
        keeper->pause_ms = FIRST_PAUSE_MS;
    }
}

/* Logs a change only when it has lasted, so that a link that flaps is one outage in the log. */
static void watch_while_lent(struct keeper *keeper)
{
    struct port *port = keeper->port;
    bool was_degraded = false;
    int64_t since_us = clock_now_us();
    while (keeper->lent && !keeper->stopping) {
        if (port->degraded && !keeper->probation && port->ops->recheck != NULL) {
            port->ops->recheck(port);
            wakeup_signal(keeper->news_fd);
        }
        bool degraded = port->degraded;
        int64_t now_us = clock_now_us();
        if (degraded != was_degraded || keeper->probation) {
            was_degraded = degraded;
            since_us = now_us;
        } else if (now_us - since_us >= SETTLE_US + port->patience_us) {
            log_health(keeper, degraded);
        }
        wakeup_wait(keeper->return_fd, LOOK_MS);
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
        if (now_us >= deadline_us || port->probation ||
            port->ops->receive(port, &nobody, now_us) < 0) {
            return false;
        }
        struct pollfd input = {.fd = port->fd, .events = POLLIN};
        poll(&input, 1, DRAIN_POLL_MS);
    }
    return true;
}

static void lend(struct keeper *keeper)
{
    struct port *port = keeper->port;
    if (keeper->fault_count == 0 && !keeper->stopping) {
        log_info("%s: the link is up", keeper->title);
    }
    keeper->probation = port->probation;
    keeper->lent = true;
    wakeup_signal(keeper->news_fd);
    watch_while_lent(keeper);
    if (keeper->lent) {
        port->ops->close(port, !drain(port));
        return;
    }
    port->ops->close(port, true);
    if (port->fault.kind == PORT_RETUNED) {
        log_info("%s: changing to %u bit/s", keeper->title, (unsigned)port->wanted_bitrate);
        keeper->pause_ms = FIRST_PAUSE_MS;
    } else if (port->fault.kind == PORT_ENDED) {
        log_info("%s: %s", keeper->title, port->fault.what);
        sleep_unless_stopped(keeper, -1);
    } else {
        log_fault_once(keeper, &port->fault);
    }
}

static void *run(void *argument)
{
    struct keeper *keeper = argument;
    struct port *port = keeper->port;
    while (!keeper->stopping) {
        port_take_wanted_bitrate(port);
        port->heard = false;
        port->degraded = false;
        if (port->ops->open(port, keeper->stop_fd)) {
            lend(keeper);
        } else {
            log_fault_once(keeper, &port->fault);
            keeper->state = port->fault.kind == PORT_BUS_OFF ? LINK_BUS_OFF : LINK_DOWN;
            wakeup_signal(keeper->news_fd);
        }
        sleep_unless_stopped(keeper, keeper->pause_ms);
        keeper->pause_ms = (int)earlier(keeper->pause_ms + FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    }
    return NULL;
}

static void set_title(struct keeper *keeper)
{
    const struct port *port = keeper->port;
    const struct endpoint *endpoint = &port->address.endpoint;
    if (port->address.kind == LINK_SLCAN_TCP) {
        text_format(keeper->title, sizeof keeper->title, "bus %s (%s port %u)", port->bus_name,
                    endpoint->host, endpoint->port);
    } else {
        text_format(keeper->title, sizeof keeper->title, "bus %s (%s)", port->bus_name,
                    port->address.device);
    }
}

static void close_if_open(int fd)
{
    if (fd >= 0) {
        close(fd);
    }
}

static void destroy(struct keeper *keeper)
{
    close_if_open(keeper->news_fd);
    close_if_open(keeper->return_fd);
    close_if_open(keeper->stop_fd);
    free(keeper->port);
    free(keeper);
}

struct keeper *keeper_start(struct port *port)
{
    struct keeper *keeper = calloc(1, sizeof *keeper);
    if (keeper == NULL) {
        free(port);
        return NULL;
    }
    keeper->port = port;
    keeper->pause_ms = FIRST_PAUSE_MS;
    keeper->news_fd = wakeup_create();
    keeper->return_fd = wakeup_create();
    keeper->stop_fd = wakeup_create();
    set_title(keeper);
    if (keeper->news_fd < 0 || keeper->return_fd < 0 || keeper->stop_fd < 0 ||
        !thread_start(&keeper->thread, "link", run, keeper)) {
        destroy(keeper);
        return NULL;
    }
    return keeper;
}

void keeper_stop(struct keeper *keeper)
{
    keeper->stopping = true;
    wakeup_signal(keeper->stop_fd);
    wakeup_signal(keeper->return_fd);
    if (thread_join_within(keeper->thread, STOP_MS)) {
        destroy(keeper);
    } else {
        /* Stuck in a name lookup or a driver. It ends by itself, and needs its memory till then. */
        pthread_detach(keeper->thread);
    }
}

int keeper_news_fd(const struct keeper *keeper)
{
    return keeper->news_fd;
}

void keeper_clear_news(struct keeper *keeper)
{
    wakeup_clear(keeper->news_fd);
}

bool keeper_has_lent(const struct keeper *keeper)
{
    return keeper->lent;
}

enum link_state keeper_state(const struct keeper *keeper)
{
    return keeper->state;
}

void keeper_set_probation(struct keeper *keeper, bool probation)
{
    keeper->probation = probation;
}

void keeper_give_back(struct keeper *keeper, enum link_state state)
{
    keeper->state = state;
    keeper->lent = false;
    wakeup_signal(keeper->return_fd);
}
