/* The HTTP server's thread, and the checks on clients and requests. */
#include "bridge/http/server.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "bridge/http/routes.h"

#include <netinet/in.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_CONNECTIONS 64U
#define MAX_CONNECTIONS_PER_CLIENT 32U
#define IDLE_TIMEOUT_S 10U
#define REQUEST_BYTES ((size_t)32 * 1024)
#define LONGEST_SLEEP_MS 1000U
#define QUIET_US (60 * US_PER_S)

struct http_server {
    const struct http_settings *settings;
    struct http_sources sources;
    struct search_thread *searches;
    struct tag_list *tags;
    struct MHD_Daemon *daemon;
    pthread_t thread;
    int stop_fd;
    int64_t quiet_until_us; /* no refused client is logged before this time */
};

static enum MHD_Result admit(void *context, const struct sockaddr *from, socklen_t size)
{
    struct http_server *server = context;
    struct sockaddr_storage peer = {0};
    memcpy(&peer, from, size < sizeof peer ? size : sizeof peer);
    struct ip_address address = ip_address_of(&peer);
    if (server->settings->anyone_reads || ip_list_contains(&server->settings->readers, &address)) {
        return MHD_YES;
    }
    int64_t now_us = clock_now_us();
    if (now_us >= server->quiet_until_us) {
        char text[IP_TEXT_SIZE];
        ip_address_text(&address, text);
        log_warning("http: client %s was turned away; add it to http.readers if it may read", text);
        server->quiet_until_us = now_us + QUIET_US;
    }
    return MHD_NO;
}

static bool has_body(struct MHD_Connection *connection)
{
    const char *length =
        MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return (length != NULL && strcmp(length, "0") != 0) ||
           MHD_lookup_connection_value(connection, MHD_HEADER_KIND,
                                       MHD_HTTP_HEADER_TRANSFER_ENCODING) != NULL;
}

/*
 * Called once for the headers and again at the end of the request. An answer to the first call
 * closes the connection, which is right only for a request whose body is not to be read.
 */
static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *body,
                              size_t *body_size, void **progress)
{
    (void)version;
    (void)body;
    (void)body_size;
    struct http_server *server = context;
    struct exchange exchange = {connection, &server->sources, server->searches, server->tags, path,
                                ""};
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
        return answer_error(&exchange, MHD_HTTP_METHOD_NOT_ALLOWED,
                            "this server only reads; valves take commands from their owners");
    }
    if (has_body(connection)) {
        return answer_error(&exchange, MHD_HTTP_BAD_REQUEST, "a request may not have a body");
    }
    if (*progress == NULL) {
        *progress = server;
        return MHD_YES;
    }
    return routes_serve(&exchange);
}

static void *run(void *argument)
{
    struct http_server *server = argument;
    struct pollfd watches[] = {
        {.fd = server->stop_fd, .events = POLLIN},
        {.fd = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
         .events = POLLIN},
    };
    while (watches[0].revents == 0) {
        MHD_run(server->daemon);
        MHD_UNSIGNED_LONG_LONG sleep_ms;
        if (MHD_get_timeout(server->daemon, &sleep_ms) != MHD_YES || sleep_ms > LONGEST_SLEEP_MS) {
            sleep_ms = LONGEST_SLEEP_MS;
        }
        poll(watches, 2, (int)sleep_ms);
    }
    return NULL;
}

static bool destroy(struct http_server *server)
{
    if (server->daemon != NULL) {
        MHD_stop_daemon(server->daemon);
    }
    bool is_clean = search_thread_stop(server->searches, HTTP_SEARCH_TIMEOUT_MS);
    free(server->tags);
    close(server->stop_fd);
    free(server);
    return is_clean;
}

/* Returns what has failed, or NULL. */
static const char *open_parts(struct http_server *server)
{
    const char *why = "out of memory or descriptors";
    server->stop_fd = wakeup_create();
    server->searches = search_thread_start("http-find", server->sources.history);
    server->tags =
        tag_list_create(image_plant(server->sources.image), server->sources.modbus_settings);
    if (server->stop_fd < 0 || server->searches == NULL || server->tags == NULL) {
        return why;
    }
    int fd = endpoint_listen(&server->settings->listen, &why);
    if (fd < 0) {
        return why;
    }
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, fd, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS, NULL},
        {MHD_OPTION_PER_IP_CONNECTION_LIMIT, MAX_CONNECTIONS_PER_CLIENT, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, REQUEST_BYTES, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    server->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, admit, server, handle, server,
                                      MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    return server->daemon != NULL ? NULL : why;
}

struct http_server *http_server_start(const struct http_settings *settings,
                                      const struct http_sources *sources)
{
    struct http_server *server = calloc(1, sizeof *server);
    if (server == NULL) {
        log_error("http: out of memory");
        return NULL;
    }
    server->settings = settings;
    server->sources = *sources;
    const char *why = open_parts(server);
    if (why != NULL) {
        log_error("http: cannot listen on %s port %u: %s; check http.listen, and that no other "
                  "program has the port",
                  settings->listen.host, settings->listen.port, why);
    }
    if (why != NULL || !thread_start(&server->thread, "http", run, server)) {
        destroy(server);
        return NULL;
    }
    return server;
}

bool http_server_stop(void *running)
{
    struct http_server *server = running;
    if (server == NULL) {
        return true;
    }
    wakeup_signal(server->stop_fd);
    pthread_join(server->thread, NULL);
    return destroy(server);
}
