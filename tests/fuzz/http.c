/*
 * The path and query of a GET. They pass through libmicrohttpd, which decodes them, on a pair of
 * sockets. Each is answered, or refused with a cause.
 */
#include "base/text.h"
#include "bridge/http/routes.h"
#include "tests/fuzz/world.h"

#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define EVENT_COUNT (SEARCH_MAX_RECORDS + 2)
#define MAX_TURNS 200
#define REPLY_SIZE (1 << 20)
#define END_OF_HEADERS "\r\n\r\n"

static struct scene scene = {
    .bus = "link: 'socketcan:can0', bitrate: 500000, cycle_ms: 20",
    .valves = "{name: boom, slot: 2, type: danfoss-pve-ci, address: 3, control: modbus}",
};

/* More than a page of events. The newest is the only one that is active. */
static size_t find_events(void *context, const struct search *query, struct record *records,
                          size_t max)
{
    (void)context;
    require_text(query->valve);
    size_t count = 0;
    for (uint64_t seq = EVENT_COUNT; seq > 0 && count < max; seq--) {
        bool is_active = seq == EVENT_COUNT;
        bool is_older = query->before_seq == 0 || seq < query->before_seq;
        if (is_older && (is_active || !query->active_only)) {
            records[count] = (struct record){.seq = seq, .valve = "boom", .active = is_active};
            text_copy(records[count++].error.text, ERROR_TEXT_SIZE, is_active ? "\"Hot\", °C" : "");
        }
    }
    return count;
}

static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *body,
                              size_t *body_size, /* NOLINT(readability-non-const-parameter) */
                              void **progress)
{
    (void)method;
    (void)version;
    (void)body;
    (void)body_size;
    (void)progress;
    struct exchange *exchange = context;
    exchange->connection = connection;
    exchange->path = path;
    require(routes_serve(exchange) == MHD_YES);
    return MHD_YES;
}

/* No request changes anything, so one serves for every input. */
static struct MHD_Daemon *start_server(void)
{
    static struct world world;
    static struct http_sources sources;
    static struct exchange exchange;
    world_open(&world, &scene);
    world_boot(&world);
    sources = (struct http_sources){
        world.image, world.journal, {find_events, NULL}, .modbus_settings = &world.config->modbus};
    exchange.sources = &sources;
    exchange.searches = search_thread_start("http-find", sources.history);
    exchange.tags = tag_list_create(&world.config->plant, sources.modbus_settings);
    struct MHD_Daemon *server = MHD_start_daemon(MHD_USE_NO_LISTEN_SOCKET, 0, NULL, NULL, handle,
                                                 &exchange, MHD_OPTION_END);
    require(exchange.searches != NULL && exchange.tags != NULL && server != NULL);
    return server;
}

static void send_text(int fd, const void *text, size_t size)
{
    require(send(fd, text, size, 0) == (ssize_t)size);
}

/* The target ends before the first blank or control character. With HTTP/1.0 there are no chunks.
 */
static void send_request(int fd, struct input input)
{
    static const char start[] = "GET /";
    static const char end[] = " HTTP/1.0" END_OF_HEADERS;
    size_t size = 0;
    while (size < input.size && input.bytes[size] > ' ') {
        size++;
    }
    send_text(fd, start, strlen(start));
    send_text(fd, input.bytes, size);
    send_text(fd, end, strlen(end));
}

static const char *receive_reply(struct MHD_Daemon *server, int fd)
{
    static char reply[REPLY_SIZE];
    size_t size = 0;
    ssize_t count = -1;
    for (int turn = 0; count != 0; turn++) {
        require(turn < MAX_TURNS);
        MHD_run(server);
        count = recv(fd, reply + size, sizeof reply - 1 - size, 0);
        size += count > 0 ? (size_t)count : 0;
    }
    reply[size] = '\0';
    return reply;
}

static void check_reply(const char *reply)
{
    const char *body = strstr(reply, END_OF_HEADERS);
    require(body != NULL);
    require_text(body);
    if (memmem(reply, (size_t)(body - reply), TYPE_JSON, strlen(TYPE_JSON)) != NULL) {
        bool is_refusal = reply[strlen("HTTP/1.0 ")] != '2';
        json_t *value = json_loads(body, 0, NULL);
        require(value != NULL);
        require(is_refusal == json_is_string(json_object_get(value, "error")));
        json_decref(value);
    }
}

void fuzz_http(struct input input)
{
    static struct MHD_Daemon *server;
    if (server == NULL) {
        server = start_server();
    }
    int ends[2];
    struct sockaddr_in nobody = {.sin_family = AF_INET};
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    send_request(ends[1], input);
    require(MHD_add_connection(server, ends[0], (struct sockaddr *)&nobody, sizeof nobody) ==
            MHD_YES);
    check_reply(receive_reply(server, ends[1]));
    close(ends[1]);
}
