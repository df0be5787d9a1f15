/* The bus thread's side of a link: its state, and its use of the open port. */
#include "can/link/link.h"

#include "base/clock.h"
#include "can/link/port.h"
#include "can/link/sender.h"
#include "can/link/supervisor.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define WHY_SIZE 200

struct link {
    struct link_client client;
    struct link_supervisor *supervisor;
    struct port *port;
    bool has_port;
    bool is_retune_due;
    int epoll_fd; /* for the supervisor's events and the open port */
    enum link_state state;
    struct sender sender;
};

static bool watch(struct link *link, int fd)
{
    struct epoll_event event = {.events = EPOLLIN};
    return epoll_ctl(link->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0;
}

struct link *link_open_port(struct port *port, const struct link_client *client)
{
    struct link *link = port != NULL ? calloc(1, sizeof *link) : NULL;
    if (link == NULL) {
        free(port);
        return NULL;
    }
    link->client = *client;
    link->port = port;
    link->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    link->supervisor = link_supervisor_start(port);
    if (link->supervisor == NULL || !watch(link, link_supervisor_events_fd(link->supervisor))) {
        link_close(link);
        return NULL;
    }
    return link;
}

struct link *link_open(const char *bus_name, const struct link_address *address, uint32_t bitrate,
                       const struct link_client *client)
{
    if (address->kind == LINK_REPLAY) {
        return link_open_port(replay_port_create(bus_name, address, bitrate), client);
    }
    struct port *port = address->kind == LINK_SOCKETCAN
                            ? socketcan_port_create(bus_name, address, bitrate)
                            : slcan_port_create(bus_name, address, bitrate);
    return link_open_port(port, client);
}

void link_close(struct link *link)
{
    if (link == NULL) {
        return;
    }
    if (link->supervisor != NULL) {
        link_supervisor_stop(link->supervisor);
    }
    if (link->epoll_fd >= 0) {
        close(link->epoll_fd);
    }
    free(link);
}

int link_fd(const struct link *link)
{
    return link->epoll_fd;
}

static bool passes_frames(enum link_state state)
{
    return state == LINK_OK || state == LINK_DEGRADED;
}

static void set_state(struct link *link, enum link_state state, int64_t now_us)
{
    if (state == link->state) {
        return;
    }
    bool has_ended = link->port->address.kind == LINK_REPLAY;
    if (passes_frames(link->state) && !passes_frames(state) && !has_ended) {
        link->port->counters.outages++;
    }
    link->state = state;
    link->client.state_changed(link->client.context, state, now_us);
}

static void show_health(struct link *link, int64_t now_us)
{
    const struct port *port = link->port;
    link_supervisor_set_probing(link->supervisor, port->probing);
    set_state(link, port->probing || port->degraded ? LINK_DEGRADED : LINK_OK, now_us);
}

static enum link_state state_after_fault(const struct port *port)
{
    if (port->fault.kind == PORT_BUS_OFF) {
        return LINK_BUS_OFF;
    }
    /* Replacing one probe by the next is no new outage: no frame has passed since the last. */
    return port->fault.kind == PORT_STALLED && port->probing ? LINK_DEGRADED : LINK_DOWN;
}

static void give_up_port(struct link *link, int64_t now_us)
{
    struct port *port = link->port;
    enum link_state state = state_after_fault(port);
    port->counters.transmit_drops += sender_unsent(&link->sender);
    bool is_bus_dead = port->fault.kind == PORT_STALLED || port->fault.kind == PORT_BUS_OFF;
    port->probing = port->probing || is_bus_dead;
    epoll_ctl(link->epoll_fd, EPOLL_CTL_DEL, port->fd, NULL);
    link->has_port = false;
    link_supervisor_give_back(link->supervisor, state);
    set_state(link, state, now_us);
}

static void give_up_for_retuning(struct link *link, int64_t now_us)
{
    port_fail(link->port, PORT_RETUNED, "its bit rate is being changed", 0, "wait a moment");
    give_up_port(link, now_us);
}

static void take_events(struct link *link, int64_t now_us)
{
    link_supervisor_clear_events(link->supervisor);
    if (!link_supervisor_has_handed_over(link->supervisor)) {
        set_state(link, link_supervisor_state(link->supervisor), now_us);
        return;
    }
    if (!link->has_port) {
        link->has_port = true;
        if (passes_frames(link->state)) {
            sender_resume(&link->sender, now_us);
        } else {
            sender_start(&link->sender, link->port, now_us);
        }
        if (link->port->bitrate != link->port->wanted_bitrate) {
            give_up_for_retuning(link, now_us);
            return;
        }
        if (!watch(link, link->port->fd)) {
            port_fail(link->port, PORT_GONE, "cannot wait for frames", errno,
                      "check the system's memory");
            give_up_port(link, now_us);
            return;
        }
    }
    show_health(link, now_us);
}

void link_receive(struct link *link, int64_t now_us)
{
    int result = link->has_port ? link->port->ops->receive(link->port, &link->client, now_us) : 0;
    if (result < 0) {
        give_up_port(link, now_us);
    } else if (result == 0) {
        take_events(link, now_us);
    } else {
        show_health(link, now_us);
    }
}

int64_t link_transmit(struct link *link, int64_t now_us)
{
    if (link->port->address.listens_only) {
        return NEVER;
    }
    int64_t again_us = NEVER;
    if (link->is_retune_due) {
        link->is_retune_due = false;
        if (link->has_port) {
            give_up_for_retuning(link, now_us);
        }
        set_state(link, LINK_DOWN, now_us);
    }
    if (!link->has_port) {
        return NEVER;
    }
    if (!sender_run(&link->sender, &link->client, now_us, &again_us)) {
        give_up_port(link, now_us);
        return NEVER;
    }
    show_health(link, now_us);
    return again_us;
}

bool link_is_busy(const struct link *link)
{
    return link->has_port ? link->sender.busy : passes_frames(link->state);
}

bool link_is_drained(const struct link *link)
{
    return !link->has_port || sender_unsent(&link->sender) == 0;
}

bool link_can_set_bitrate(const struct link *link, uint32_t bitrate)
{
    char why[WHY_SIZE];
    return !link->port->has_fixed_bitrate && !link->port->address.listens_only &&
           link_bitrate_check(&link->port->address, bitrate, why, sizeof why);
}

void link_set_bitrate(struct link *link, uint32_t bitrate)
{
    link->port->wanted_bitrate = bitrate;
    link->is_retune_due = true;
}

struct link_counters link_counters(const struct link *link)
{
    return link->port->counters;
}
