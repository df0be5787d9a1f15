/* The bus thread's loop: it waits on the links and a timer, and calls the plant. */
#include "daemon/bus_loop.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "can/link/link.h"
#include "daemon/plant.h"
#include "daemon/system/logger.h"
#include "profibus/serial_link.h"

#include <errno.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

/* Long enough for two cycles of a full bus at the slowest cycle. */
#define CLOSING_TIMEOUT_US (3 * US_PER_S)
#define DRAIN_POLL_US US_PER_MS

/* What woke the loop. The numbers below these are buses. */
enum {
    SOURCE_TIMER = MAX_BUSES,
    SOURCE_REQUESTS,
    SOURCE_SIGNAL,
    SOURCE_LIMIT,
};

struct port {
    struct plant *plant;
    size_t bus;
    struct link *link;          /* on CAN */
    struct serial_link *serial; /* on PROFIBUS */
    struct capture *capture;
};

struct bus_loop {
    struct image *image;
    struct recorder *recorder;
    struct plant *plant;
    size_t port_count;
    struct port ports[MAX_BUSES];
    int epoll_fd;
    int timer_fd;
    int signal_fd;
    int news_fd;
    int64_t timer_us;
    int64_t woken_us;
    struct lateness lateness;
    int64_t give_up_us;
    unsigned all_stop;
    pthread_t thread;
    bool has_thread;
    atomic_bool has_ended;
};

static void port_received(void *context, const struct frame *frame, int64_t now_us)
{
    struct port *port = context;
    capture_add(port->capture, frame, false, now_us);
    plant_receive(port->plant, port->bus, frame, now_us);
}

static bool port_next_frame(void *context, struct frame *frame, int64_t now_us)
{
    struct port *port = context;
    if (!plant_next_frame(port->plant, port->bus, frame, now_us)) {
        return false;
    }
    capture_add(port->capture, frame, true, now_us);
    return true;
}

static void port_state_changed(void *context, enum link_state state, int64_t now_us)
{
    struct port *port = context;
    plant_link_changed(port->plant, port->bus, state, now_us);
}

static bool port_can_set_bitrate(void *context, uint32_t bitrate)
{
    return link_can_set_bitrate(((struct port *)context)->link, bitrate);
}

static void port_set_bitrate(void *context, uint32_t bitrate)
{
    link_set_bitrate(((struct port *)context)->link, bitrate);
}

static void port_received_bytes(void *context, const uint8_t *bytes, size_t size, int64_t now_us)
{
    struct port *port = context;
    plant_receive_bytes(port->plant, port->bus, bytes, size, now_us);
}

static int64_t port_next_us(void *context)
{
    struct port *port = context;
    return plant_next_frame_us(port->plant, port->bus);
}

static size_t port_next_bytes(void *context, uint8_t *out, int64_t now_us)
{
    struct port *port = context;
    return plant_next_bytes(port->plant, port->bus, out, now_us);
}

/* Does all that is due, and returns when to come back. */
static int64_t turn(struct bus_loop *loop)
{
    int64_t now_us = clock_now_us();
    plant_advance(loop->plant, now_us);
    int64_t deadline_us = NEVER;
    for (size_t i = 0; i < loop->port_count; i++) {
        struct serial_link *serial = loop->ports[i].serial;
        if (serial != NULL) {
            deadline_us = earlier(deadline_us, serial_link_transmit(serial, clock_now_us()));
            plant_link_counted(loop->plant, i, serial_link_counters(serial));
            continue;
        }
        struct link *link = loop->ports[i].link;
        deadline_us = earlier(deadline_us, link_transmit(link, i == 0 ? now_us : clock_now_us()));
        if (!link_is_busy(link)) {
            deadline_us = earlier(deadline_us, plant_next_frame_us(loop->plant, i));
        }
        plant_link_counted(loop->plant, i, link_counters(link));
    }
    return earlier(deadline_us, plant_deadline(loop->plant));
}

static void wake_others(struct bus_loop *loop)
{
    if (image_take_events_added(loop->image)) {
        wakeup_signal(image_event_fd(loop->image));
    }
    struct gateway_status gateway = image_read_gateway(loop->image);
    if (image_take_memory_changed(loop->image) || gateway.all_stop != loop->all_stop) {
        loop->all_stop = gateway.all_stop;
        wakeup_signal(loop->news_fd);
    }
}

/* Setting the timer also clears it, so it is never read. */
static void set_timer(struct bus_loop *loop, int64_t at_us)
{
    if (at_us == loop->timer_us) {
        return;
    }
    loop->timer_us = at_us;
    /* Zero would switch it off. */
    at_us = later(at_us, 1);
    struct itimerspec setting = {
        .it_value = {(time_t)(at_us / US_PER_S), (long)(at_us % US_PER_S) * 1000},
    };
    timerfd_settime(loop->timer_fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void take_signal(struct bus_loop *loop)
{
    struct signalfd_siginfo signal;
    if (read(loop->signal_fd, &signal, sizeof signal) < 0 || loop->give_up_us != NEVER) {
        return;
    }
    int64_t now_us = clock_now_us();
    log_info("stopping on signal %u: sending every valve its safe command", signal.ssi_signo);
    loop->give_up_us = now_us + CLOSING_TIMEOUT_US;
    plant_close(loop->plant, now_us);
}

/* A deadline from before the last wake-up means "at once", so lateness counts from that wake-up. */
static void note_waking(struct bus_loop *loop, int64_t deadline_us)
{
    int64_t now_us = clock_now_us();
    if (now_us >= deadline_us) {
        lateness_add(&loop->lateness, now_us - later(deadline_us, loop->woken_us));
        image_write_lateness(loop->image, &loop->lateness);
    }
    loop->woken_us = now_us;
}

/* Returns a bit for each source that is ready. */
static uint32_t wait_until(struct bus_loop *loop, int64_t deadline_us)
{
    set_timer(loop, deadline_us);
    struct epoll_event events[SOURCE_LIMIT];
    int count = epoll_wait(loop->epoll_fd, events, SOURCE_LIMIT, -1);
    note_waking(loop, deadline_us);
    uint32_t ready = 0;
    for (int i = 0; i < count; i++) {
        ready |= 1U << events[i].data.u32;
    }
    return ready;
}

static void take_input(struct bus_loop *loop, uint32_t ready)
{
    if ((ready & 1U << SOURCE_SIGNAL) != 0) {
        take_signal(loop);
    }
    if (ready % (1U << MAX_BUSES) == 0) {
        return;
    }
    /* Timeouts are handled first: after a freeze, the waiting frames are old. */
    if ((ready & 1U << SOURCE_TIMER) != 0) {
        turn(loop);
    }
    for (size_t i = 0; i < loop->port_count; i++) {
        if ((ready & 1U << i) != 0 && loop->ports[i].serial != NULL) {
            serial_link_receive(loop->ports[i].serial, clock_now_us());
        } else if ((ready & 1U << i) != 0) {
            link_receive(loop->ports[i].link, clock_now_us());
        }
    }
}

static bool is_drained(const struct bus_loop *loop)
{
    for (size_t i = 0; i < loop->port_count; i++) {
        if (loop->ports[i].link != NULL && !link_is_drained(loop->ports[i].link)) {
            return false;
        }
    }
    return true;
}

static bool is_finished(const struct bus_loop *loop)
{
    if (plant_is_closed(loop->plant) && is_drained(loop)) {
        return true;
    }
    if (clock_now_us() < loop->give_up_us) {
        return false;
    }
    log_warning("a bus did not take the safe commands; its devices stop by their watchdogs");
    return true;
}

/* Below the interrupt threads of a real-time kernel (50), which deliver our frames. */
#define BUS_PRIORITY 40

static void realtime_raise_priority(void)
{
    struct sched_param parameters = {.sched_priority = BUS_PRIORITY};
    if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters) != 0) {
        log_info("real-time priority is not permitted, so a busy machine can delay the cycle");
        prctl(PR_SET_TIMERSLACK, 1UL);
    }
}

static void *run(void *argument)
{
    struct bus_loop *loop = argument;
    logger_adopt_bus_thread();
    realtime_raise_priority();
    loop->woken_us = clock_now_us();
    for (;;) {
        int64_t deadline_us = turn(loop);
        wake_others(loop);
        if (loop->give_up_us != NEVER) {
            if (is_finished(loop)) {
                break;
            }
            deadline_us = earlier(deadline_us, clock_now_us() + DRAIN_POLL_US);
        }
        take_input(loop, wait_until(loop, deadline_us));
    }
    plant_name_unconfirmed(loop->plant, clock_now_us());
    atomic_store(&loop->has_ended, true);
    wakeup_signal(loop->news_fd);
    return NULL;
}

static bool watch(struct bus_loop *loop, int fd, uint32_t source)
{
    struct epoll_event event = {.events = EPOLLIN, .data.u32 = source};
    /* Edge-triggered, so that no read delays the frame that follows a command. */
    if (source == SOURCE_REQUESTS) {
        event.events |= EPOLLET;
    }
    return epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0;
}

static bool open_serial_port(struct bus_loop *loop, struct port *port, const struct config *config)
{
    const struct bus_spec *bus = &config->plant.buses[port->bus];
    struct serial_client client = {port, port_received_bytes, port_next_us, port_next_bytes,
                                   port_state_changed};
    port->serial = serial_link_open(bus->name, &config->links[port->bus], bus->bitrate, &client);
    loop->port_count++;
    return port->serial != NULL && watch(loop, serial_link_fd(port->serial), (uint32_t)port->bus);
}

static bool open_ports(struct bus_loop *loop, const struct config *config)
{
    for (size_t i = 0; i < config->plant.bus_count; i++) {
        const struct bus_spec *bus = &config->plant.buses[i];
        struct port *port = &loop->ports[i];
        *port = (struct port){.plant = loop->plant, .bus = i};
        if (config->links[i].kind == LINK_RS485) {
            if (!open_serial_port(loop, port, config)) {
                return false;
            }
            continue;
        }
        port->capture = recorder_capture(loop->recorder, i);
        struct link_client client = {port, port_received, port_next_frame, port_state_changed};
        port->link = link_open(bus->name, &config->links[i], bus->bitrate, &client);
        if (port->link == NULL) {
            return false;
        }
        loop->port_count++;
        plant_set_bitrate_ops(loop->plant, i,
                              (struct bitrate_ops){port, port_can_set_bitrate, port_set_bitrate});
        if (!watch(loop, link_fd(port->link), (uint32_t)i)) {
            return false;
        }
    }
    return true;
}

struct bus_loop *bus_loop_start(const struct config *config, struct image *image,
                                struct recorder *recorder, unsigned all_stop,
                                const sigset_t *stop_signals)
{
    struct bus_loop *loop = calloc(1, sizeof *loop);
    if (loop == NULL) {
        log_error("cannot start the bus loop: out of memory");
        return NULL;
    }
    loop->image = image;
    loop->recorder = recorder;
    loop->all_stop = all_stop;
    loop->timer_us = NEVER;
    loop->give_up_us = NEVER;
    loop->plant = plant_create(image, all_stop, clock_now_us());
    loop->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    loop->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    loop->signal_fd = signalfd(-1, stop_signals, SFD_NONBLOCK | SFD_CLOEXEC);
    loop->news_fd = wakeup_create();

    bool is_ready =
        loop->plant != NULL && loop->news_fd >= 0 && watch(loop, loop->timer_fd, SOURCE_TIMER) &&
        watch(loop, loop->signal_fd, SOURCE_SIGNAL) &&
        watch(loop, image_request_fd(image), SOURCE_REQUESTS) && open_ports(loop, config);
    if (!is_ready) {
        log_error("cannot start the bus loop: %s", strerror(errno));
    }
    loop->has_thread = is_ready && thread_start(&loop->thread, "bus", run, loop);
    if (!loop->has_thread) {
        bus_loop_destroy(loop);
        return NULL;
    }
    return loop;
}

void bus_loop_wait(struct bus_loop *loop)
{
    wakeup_wait(loop->news_fd, -1);
}

bool bus_loop_has_ended(const struct bus_loop *loop)
{
    return atomic_load(&loop->has_ended);
}

void bus_loop_destroy(struct bus_loop *loop)
{
    if (loop->has_thread) {
        pthread_join(loop->thread, NULL);
    }
    for (size_t i = 0; i < loop->port_count; i++) {
        link_close(loop->ports[i].link);
        serial_link_close(loop->ports[i].serial);
    }
    plant_destroy(loop->plant);
    close(loop->epoll_fd);
    close(loop->timer_fd);
    close(loop->signal_fd);
    close(loop->news_fd);
    free(loop);
}
