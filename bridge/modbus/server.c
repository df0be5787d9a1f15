/* The Modbus thread: it accepts, serves and drops clients. */
#include "bridge/modbus/server.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/snapshot.h"
#include "base/thread.h"
#include "bridge/modbus/connection.h"
#include "bridge/sources.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

/* ---- Chooses the client to drop when a new one connects and the server is full ---- */

/*
 * An address with this many connections gets only the common places, and evicts only addresses that
 * also have this many. So a client that leaks connections cannot lock out a PLC.
 */
#define MANY_CONNECTIONS 16
#define COMMON_PLACES 64

static bool has_many_connections(const struct connection *clients, const struct ip_address *address)
{
    size_t count = 0;
    for (size_t i = 0; i < MODBUS_MAX_CLIENTS && count < MANY_CONNECTIONS; i++) {
        if (clients[i].fd >= 0 && memcmp(&clients[i].peer.address, address, sizeof *address) == 0) {
            count++;
        }
    }
    return count == MANY_CONNECTIONS;
}

/* Returns NULL if `limit` places are taken. */
static struct connection *find_free(struct connection *clients, size_t limit)
{
    struct connection *place = NULL;
    size_t taken = 0;
    for (size_t i = 0; i < MODBUS_MAX_CLIENTS; i++) {
        if (clients[i].fd >= 0) {
            taken++;
        } else if (place == NULL) {
            place = &clients[i];
        }
    }
    return taken < limit ? place : NULL;
}

static struct connection *find_idlest(struct connection *clients, int64_t active_since_us,
                                      bool only_among_many)
{
    struct connection *idlest = NULL;
    for (struct connection *client = clients; client < clients + MODBUS_MAX_CLIENTS; client++) {
        bool writes = client->wrote_at_us != NEVER && client->wrote_at_us > active_since_us;
        bool is_idler = idlest == NULL || client->heard_at_us < idlest->heard_at_us;
        if (client->fd >= 0 && !writes && is_idler &&
            (!only_among_many || has_many_connections(clients, &client->peer.address))) {
            idlest = client;
        }
    }
    return idlest;
}

/*
 * Returns a free place, or that of a client to drop, or NULL. A client that has written after
 * `active_since_us` is never dropped.
 */
static struct connection *eviction_choose(struct connection clients[MODBUS_MAX_CLIENTS],
                                          const struct ip_address *address, int64_t active_since_us)
{
    struct connection *place = find_free(clients, COMMON_PLACES);
    if (place == NULL) {
        place = find_idlest(clients, active_since_us, true);
    }
    if (place != NULL || has_many_connections(clients, address)) {
        return place;
    }
    place = find_free(clients, MODBUS_MAX_CLIENTS);
    return place != NULL ? place : find_idlest(clients, active_since_us, false);
}

/* ---- The server ---- */

#define MAX_CLIENTS MODBUS_MAX_CLIENTS
/* A writer is active for this long after a write, or for the longest command timeout. */
#define SHORTEST_WRITER_LEASE_US (10 * US_PER_S)
#define ACCEPT_PAUSE_US US_PER_S

/* What epoll reports: a client by its index, or one of these. */
enum {
    SOURCE_LISTENER = MAX_CLIENTS,
    SOURCE_STOP,
    SOURCE_TOTAL,
};

struct modbus_server {
    const struct modbus_settings *settings;
    struct service service;
    int64_t writer_lease_us;
    pthread_t thread;
    int listen_fd;
    int stop_fd;
    int epoll_fd;
    int64_t check_at_us;  /* no deadline is earlier */
    int64_t resume_at_us; /* NEVER unless accepting is paused */
    bool accept_failure_reported;
    uint64_t admitted;
    struct connection clients[MAX_CLIENTS]; /* a free one has fd -1 */
    struct snapshots *shown;                /* the same, for other threads */
};

static bool watch(const struct modbus_server *server, int operation, int fd, size_t source,
                  uint32_t events)
{
    struct epoll_event event = {.events = events, .data.u32 = (uint32_t)source};
    return epoll_ctl(server->epoll_fd, operation, fd, &event) == 0;
}

static void drop(struct connection *client)
{
    if (client->fd >= 0) {
        close(client->fd);
        client->fd = -1;
    }
}

static void show(struct modbus_server *server, size_t index)
{
    const struct connection *client = &server->clients[index];
    struct modbus_client shown = {client->peer.address, client->fd >= 0, client->peer.may_write,
                                  client->heard_at_us, client->wrote_at_us};
    snapshots_write(server->shown, index, &shown);
}

size_t modbus_server_clients(const struct modbus_server *server,
                             struct modbus_client clients[MODBUS_MAX_CLIENTS])
{
    size_t count = 0;
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        snapshots_read(server->shown, i, &clients[count]);
        count += clients[count].is_connected ? 1 : 0;
    }
    return count;
}

/* ---- Accepting ---- */

static bool admit(struct modbus_server *server, int fd, struct ip_address address, int64_t now_us)
{
    const struct modbus_settings *settings = server->settings;
    struct notices *notices = &server->service.notices;
    struct peer peer = {address, ip_list_contains(&settings->writers, &address)};
    if (!peer.may_write && !settings->anyone_reads &&
        !ip_list_contains(&settings->readers, &address)) {
        notice_give(notices, NOTICE_NOT_A_READER, &address, now_us);
        return false;
    }
    struct connection *client =
        eviction_choose(server->clients, &address, now_us - server->writer_lease_us);
    if (client == NULL) {
        notice_give(notices, NOTICE_NO_ROOM, &address, now_us);
        return false;
    }
    if (!watch(server, EPOLL_CTL_ADD, fd, (size_t)(client - server->clients), EPOLLIN)) {
        return false;
    }
    if (client->fd >= 0) {
        notice_give(notices, NOTICE_EVICTED, &client->peer.address, now_us);
        drop(client);
    }
    connection_init(client, fd, &peer, now_us);
    client->number = ++server->admitted;
    show(server, (size_t)(client - server->clients));
    return true;
}

/* Without a pause the listener would stay readable, and keep the thread spinning. */
static void pause_accepting(struct modbus_server *server, int error, int64_t now_us)
{
    if (!server->accept_failure_reported) {
        log_error("modbus: cannot accept a client: %s; check the service's limits",
                  strerror(error));
        server->accept_failure_reported = true;
    }
    watch(server, EPOLL_CTL_MOD, server->listen_fd, SOURCE_LISTENER, 0);
    server->resume_at_us = now_us + ACCEPT_PAUSE_US;
    server->check_at_us = earlier(server->check_at_us, server->resume_at_us);
}

static void accept_client(struct modbus_server *server, int64_t now_us)
{
    struct sockaddr_storage from = {0};
    socklen_t size = sizeof from;
    int fd =
        accept4(server->listen_fd, (struct sockaddr *)&from, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
            pause_accepting(server, errno, now_us);
        }
        return;
    }
    server->accept_failure_reported = false;
    if (!admit(server, fd, ip_address_of(&from), now_us)) {
        close(fd);
    }
}

/* ---- The loop ---- */

static void overtake_older(struct modbus_server *server, struct connection *client)
{
    struct targets written;
    if (!overtaking_take_written(&client->overtaking, &written)) {
        return;
    }
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        struct connection *other = &server->clients[i];
        if (other->fd >= 0 && other->number < client->number &&
            memcmp(&other->peer.address, &client->peer.address, sizeof other->peer.address) == 0) {
            overtaking_learn(&other->overtaking, &written);
        }
    }
}

static void plan_check(struct modbus_server *server, struct connection *client, int64_t now_us)
{
    int64_t due_us = earlier(connection_release_replies(client, now_us), client->deadline_us);
    server->check_at_us = earlier(server->check_at_us, due_us);
}

static void serve_client(struct modbus_server *server, size_t index, int64_t now_us)
{
    struct connection *client = &server->clients[index];
    bool was_blocked = client->blocked;
    bool stays = client->fd >= 0 && connection_serve(client, &server->service, now_us);
    overtake_older(server, client);
    if (!stays) {
        drop(client);
        return;
    }
    if (client->blocked != was_blocked) {
        watch(server, EPOLL_CTL_MOD, client->fd, index, client->blocked ? EPOLLOUT : EPOLLIN);
    }
    plan_check(server, client, now_us);
}

static void check_deadlines(struct modbus_server *server, int64_t now_us)
{
    if (now_us >= server->resume_at_us) {
        watch(server, EPOLL_CTL_MOD, server->listen_fd, SOURCE_LISTENER, EPOLLIN);
        server->resume_at_us = NEVER;
    }
    server->check_at_us = server->resume_at_us;
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        struct connection *client = &server->clients[i];
        if (client->fd < 0 || connection_expire(client, &server->service, now_us)) {
            drop(client);
            show(server, i);
        } else {
            plan_check(server, client, now_us);
        }
    }
}

static int await_events(const struct modbus_server *server, struct epoll_event *events)
{
    int timeout_ms = -1;
    if (server->check_at_us != NEVER) {
        timeout_ms = (int)(later(server->check_at_us - clock_now_us(), 0) / US_PER_MS) + 1;
    }
    return epoll_wait(server->epoll_fd, events, SOURCE_TOTAL, timeout_ms);
}

/* Returns false when it is time to stop. */
static bool turn(struct modbus_server *server)
{
    struct epoll_event events[SOURCE_TOTAL];
    int count = await_events(server, events);
    int64_t woken_us = clock_now_us();
    for (int i = 0; i < count; i++) {
        size_t source = events[i].data.u32;
        int64_t now_us = i == 0 ? woken_us : clock_now_us();
        if (source == SOURCE_STOP) {
            return false;
        }
        if (source == SOURCE_LISTENER) {
            accept_client(server, now_us);
        } else {
            serve_client(server, source, now_us);
            show(server, source);
        }
    }
    if (count >= 0 && woken_us >= server->check_at_us) {
        check_deadlines(server, woken_us);
    }
    return true;
}

static void *run(void *server)
{
    while (turn(server)) {
    }
    return NULL;
}

/* ---- Starting and stopping ---- */

static void destroy(struct modbus_server *server)
{
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        drop(&server->clients[i]);
    }
    close(server->listen_fd);
    close(server->stop_fd);
    close(server->epoll_fd);
    modbus_free(server->service.context);
    mailboxes_destroy(server->service.registers.mailboxes);
    commands_destroy(server->service.registers.commands);
    snapshots_destroy(server->shown);
    free(server);
}

static int64_t writer_lease_us(const struct plant_spec *plant)
{
    int64_t lease_us = SHORTEST_WRITER_LEASE_US;
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].control == SOURCE_MODBUS) {
            lease_us = later(lease_us, ms_to_us(plant->valves[i].command_timeout_ms));
        }
    }
    return lease_us;
}

/* Returns what has failed, or NULL. */
static const char *open_parts(struct modbus_server *server)
{
    const char *why = NULL;
    server->stop_fd = wakeup_create();
    server->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    /* It never connects: it only encodes replies. */
    server->service.context = modbus_new_tcp(NULL, 0);
    server->shown = snapshots_create(sizeof(struct modbus_client), MAX_CLIENTS);
    server->listen_fd = endpoint_listen(&server->settings->listen, &why);
    if (server->listen_fd < 0) {
        return why;
    }
    bool ready = server->service.context != NULL && server->service.registers.commands != NULL &&
                 server->service.registers.mailboxes != NULL && server->shown != NULL &&
                 watch(server, EPOLL_CTL_ADD, server->stop_fd, SOURCE_STOP, EPOLLIN) &&
                 watch(server, EPOLL_CTL_ADD, server->listen_fd, SOURCE_LISTENER, EPOLLIN);
    return ready ? NULL : "out of memory or descriptors";
}

struct modbus_server *modbus_server_start(const struct modbus_settings *settings,
                                          struct image *image, struct journal *journal)
{
    struct modbus_server *server = calloc(1, sizeof *server);
    if (server == NULL) {
        log_error("modbus: out of memory");
        return NULL;
    }
    server->settings = settings;
    struct commands *commands = commands_create(image);
    server->service.registers =
        (struct registers){image, journal, commands, settings->low_word_first,
                           mailboxes_create(settings, image, commands)};
    server->writer_lease_us = writer_lease_us(image_plant(image));
    server->check_at_us = NEVER;
    server->resume_at_us = NEVER;
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        server->clients[i].fd = -1;
    }
    const char *why = open_parts(server);
    if (why != NULL) {
        log_error("modbus: cannot listen on %s port %u: %s; check modbus.listen, that no other "
                  "program has the port, and for one below 1024 CAP_NET_BIND_SERVICE",
                  settings->listen.host, settings->listen.port, why);
    }
    if (why != NULL || !thread_start(&server->thread, "modbus", run, server)) {
        destroy(server);
        return NULL;
    }
    return server;
}

bool modbus_server_stop(void *running)
{
    struct modbus_server *server = running;
    if (server != NULL) {
        wakeup_signal(server->stop_fd);
        pthread_join(server->thread, NULL);
        destroy(server);
    }
    return true;
}
