/* The control socket's thread: it accepts clients, and serves each in turn. */
#include "daemon/control/server.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "bridge/search/search_thread.h"
#include "daemon/control/client.h"
#include "daemon/control/protocol.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

/* ---- Creates and removes the socket in the file system ---- */

struct listener {
    int fd; /* non-blocking */
    struct sockaddr_un address;
    struct stat file;
};

#define SOCKET_MODE 0660
#define FOLDER_MODE 0755

static int new_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Each of these gives NULL, or the cause of its failure. */

static const char *create_folders(struct sockaddr_un address)
{
    char *path = address.sun_path;
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, FOLDER_MODE) != 0 && errno != EEXIST) {
            return strerror(errno);
        }
        *slash = '/';
    }
    return NULL;
}

static const char *remove_stale(const struct sockaddr_un *address)
{
    struct stat file;
    if (lstat(address->sun_path, &file) != 0) {
        return errno == ENOENT ? NULL : strerror(errno);
    }
    if (!S_ISSOCK(file.st_mode)) {
        return "something that is no socket is there";
    }
    int probe = new_socket();
    if (probe < 0) {
        return strerror(errno);
    }
    int error = connect(probe, (const struct sockaddr *)address, sizeof *address) == 0 ? 0 : errno;
    close(probe);
    if (error == 0 || error == EAGAIN) {
        return "another daemon is listening there";
    }
    if (error != ECONNREFUSED) {
        return strerror(error);
    }
    return unlink(address->sun_path) == 0 ? NULL : strerror(errno);
}

static const char *start_listening(struct listener *listener)
{
    const char *path = listener->address.sun_path;
    listener->fd = new_socket();
    if (listener->fd < 0) {
        return strerror(errno);
    }
    /* Nobody can connect before listen, so the mode that bind gives does not matter. */
    if (bind(listener->fd, (struct sockaddr *)&listener->address, sizeof listener->address) != 0 ||
        chmod(path, SOCKET_MODE) != 0 || lstat(path, &listener->file) != 0 ||
        listen(listener->fd, SOMAXCONN) != 0) {
        const char *why = strerror(errno);
        close(listener->fd);
        return why;
    }
    return NULL;
}

/* Creates the folder, and replaces a socket that nobody listens on. Logs why it cannot. */
static bool listener_open(struct listener *listener, const char *path)
{
    *listener = (struct listener){.address.sun_family = AF_UNIX};
    const char *why = "the path is too long";
    if (strlen(path) < sizeof listener->address.sun_path) {
        memcpy(listener->address.sun_path, path, strlen(path) + 1);
        why = create_folders(listener->address);
    }
    why = why != NULL ? why : remove_stale(&listener->address);
    why = why != NULL ? why : start_listening(listener);
    if (why != NULL) {
        log_error("cannot listen on %s: %s; check `socket` in the configuration", path, why);
    }
    return why == NULL;
}

/* Removes the socket, unless something else has taken its place. */
static void listener_close(struct listener *listener)
{
    struct stat file;
    if (lstat(listener->address.sun_path, &file) == 0 && file.st_dev == listener->file.st_dev &&
        file.st_ino == listener->file.st_ino) {
        unlink(listener->address.sun_path);
    }
    close(listener->fd);
}

/* ---- The server ---- */

/* Long enough for a healthy bus loop, and too short for another client to notice. */
#define RULES_TIMEOUT_MS 2

/* Out of descriptors, the listener stays readable: trying again at once would spin. */
#define ACCEPT_PAUSE_US (20 * US_PER_MS)

#define SEARCH_STOP_TIMEOUT_MS 3000

enum {
    POLL_LISTENER = CONTROL_MAX_CLIENTS,
    POLL_STOP,
    POLL_COUNT,
};

struct control_server {
    struct context context;
    struct listener listener;
    pthread_t thread;
    int stop_fd;
    struct client *clients[CONTROL_MAX_CLIENTS];
};

static void drop(struct control_server *server, size_t place)
{
    client_destroy(server->clients[place]);
    server->clients[place] = NULL;
}

/* Room is always made, since the new client may bring a stop. */
static size_t make_room(struct control_server *server)
{
    size_t idlest = 0;
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        if (server->clients[i] == NULL) {
            return i;
        }
        if (client_idle_since_us(server->clients[i]) <
            client_idle_since_us(server->clients[idlest])) {
            idlest = i;
        }
    }
    drop(server, idlest);
    return idlest;
}

/* Accepts one client in each round, so that each is served before others can replace it. */
static void accept_client(struct control_server *server)
{
    int fd = accept4(server->listener.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0) {
        size_t place = make_room(server);
        server->clients[place] = client_create(fd, &server->context);
    } else if (errno != EAGAIN) {
        clock_sleep_us(ACCEPT_PAUSE_US);
    }
}

static void wait_for_work(const struct control_server *server, struct pollfd *entries)
{
    int timeout_ms = -1;
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        const struct client *client = server->clients[i];
        entries[i] = client == NULL ? (struct pollfd){.fd = -1} : client_pollfd(client);
        int wait_ms = client == NULL ? -1 : client_timeout_ms(client);
        if (wait_ms >= 0 && (timeout_ms < 0 || wait_ms < timeout_ms)) {
            timeout_ms = wait_ms;
        }
    }
    entries[POLL_LISTENER] = (struct pollfd){.fd = server->listener.fd, .events = POLLIN};
    entries[POLL_STOP] = (struct pollfd){.fd = server->stop_fd, .events = POLLIN};
    poll(entries, POLL_COUNT, timeout_ms);
}

static bool have_rules_caught_up(const struct control_server *server)
{
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        if (server->clients[i] != NULL && client_awaits_rules(server->clients[i])) {
            return image_await(server->context.image, RULES_TIMEOUT_MS);
        }
    }
    return false;
}

static void *run(void *argument)
{
    struct control_server *server = argument;
    struct pollfd entries[POLL_COUNT];
    for (wait_for_work(server, entries); entries[POLL_STOP].revents == 0;
         wait_for_work(server, entries)) {
        bool caught_up = have_rules_caught_up(server);
        for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
            struct client *client = server->clients[i];
            if (client != NULL && !client_serve(client, entries[i].revents, caught_up)) {
                drop(server, i);
            }
        }
        if (entries[POLL_LISTENER].revents != 0) {
            accept_client(server);
        }
    }
    return NULL;
}

static void destroy(struct control_server *server)
{
    listener_close(&server->listener);
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        drop(server, i);
    }
    search_thread_stop(server->context.searches, SEARCH_STOP_TIMEOUT_MS);
    close(server->stop_fd);
    free(server);
}

struct control_server *control_server_start(const char *path, struct image *image,
                                            struct history *history, struct savers savers)
{
    struct control_server *server = calloc(1, sizeof *server);
    if (server == NULL) {
        log_error("cannot listen on %s: out of memory", path);
        return NULL;
    }
    if (!listener_open(&server->listener, path)) {
        free(server);
        return NULL;
    }
    server->context.image = image;
    server->context.savers = savers;
    server->context.journal = history_journal(history);
    server->context.recorder = history_recorder(history);
    server->context.searches = search_thread_start("control-find", history_search_source(history));
    server->stop_fd = wakeup_create();
    if (server->context.searches == NULL || server->stop_fd < 0 ||
        !thread_start(&server->thread, "control", run, server)) {
        log_error("cannot listen on %s: out of memory or descriptors", path);
        destroy(server);
        return NULL;
    }
    return server;
}

void control_server_stop(struct control_server *server)
{
    if (server != NULL) {
        wakeup_signal(server->stop_fd);
        pthread_join(server->thread, NULL);
        destroy(server);
    }
}
