#include "tests/fuzz/control.h"

#include "bridge/search/search_thread.h"
#include "daemon/control/client.h"
#include "daemon/control/protocol.h"
#include "daemon/history/history.h"
#include "daemon/recorder/recorder.h"

#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define MAX_ROUNDS 24
#define ROUND_MS 10

/* The database reads nothing that a client has written but a valve's name, which is bound. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */
size_t __wrap_history_find(struct history *history, const struct history_query *query,
                           struct record *records, size_t max)
{
    (void)history;
    (void)query;
    (void)records;
    require(max <= CONTROL_PAGE_EVENTS + 1);
    return 0;
}

/* A round gives one reply at most. Only the longest come in pieces, and those are not checked. */
static void check_reply(int fd)
{
    static char reply[65536];
    ssize_t size = recv(fd, reply, sizeof reply, 0);
    if (size > 0 && strncmp(reply, "{\"ok\"", strlen("{\"ok\"")) == 0 && reply[size - 1] == '\n') {
        json_t *object = json_loadb(reply, size, 0, NULL);
        require(json_is_true(json_object_get(object, "ok")) ||
                json_is_string(json_object_get(object, "error")));
        json_decref(object);
    }
}

static void serve(struct world *world, struct client *client, int far_end, size_t size)
{
    for (int round = 0; round < MAX_ROUNDS; round++) {
        struct pollfd entry = client_pollfd(client);
        if (poll(&entry, 1, 0) == 0 && client_timeout_ms(client) < 0) {
            return;
        }
        /* Only a request that is too long may end the connection. */
        if (!client_serve(client, entry.revents, true)) {
            require(size >= CONTROL_MAX_REQUEST);
            return;
        }
        check_reply(far_end);
        if (client_timeout_ms(client) > 0) {
            /* Soon enough for a jog at first, and long enough for a scan in all. */
            world_run_ms(world, (int64_t)round * ROUND_MS);
        }
    }
}

void control_converse(struct world *world, struct input lines)
{
    /* No request changes these two, and every scene has the same bus. */
    static struct search_thread *searches;
    static struct recorder *recorder;
    if (searches == NULL) {
        searches = search_thread_start("control-find", history_search_source(NULL));
        recorder = recorder_create(&world->config->plant, "/", 0);
    }
    struct context context = {world->image, world->journal, searches, .recorder = recorder};
    int ends[2];
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    require(send(ends[1], lines.bytes, lines.size, 0) == (ssize_t)lines.size);
    struct client *client = client_create(ends[0], &context);
    serve(world, client, ends[1], lines.size);
    client_destroy(client);
    close(ends[1]);
}
