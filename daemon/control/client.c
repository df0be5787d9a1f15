/* Reads a connection's requests, runs their steps, and sends the replies. */
#include "daemon/control/client.h"

#include "base/clock.h"
#include "bridge/search/search_thread.h"
#include "daemon/control/commands.h"
#include "daemon/control/protocol.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define WAITING_POLL_MS 2

struct client {
    int fd;
    int64_t heard_at_us;
    struct call call; /* its `request` is NULL between two requests */
    bool closing;     /* once the reply has been sent */
    char *reply;
    size_t reply_size;
    size_t reply_sent;
    size_t input_size;
    char input[CONTROL_MAX_REQUEST];
};

struct client *client_create(int fd, struct context *context)
{
    struct client *client = calloc(1, sizeof *client);
    if (client == NULL) {
        close(fd);
        return NULL;
    }
    client->fd = fd;
    client->heard_at_us = clock_now_us();
    client->call.context = context;
    return client;
}

static void end_call(struct call *call)
{
    search_abandon(call->context->searches, call->search);
    procedures_abandon(call);
    call_abandon_job(call);
    json_decref(call->request);
    call->search = 0;
    call->request = NULL;
    call->next = NULL;
    call->awaits_rules = false;
}

void client_destroy(struct client *client)
{
    if (client != NULL) {
        jog_abandon(&client->call);
        end_call(&client->call);
        close(client->fd);
        free(client->reply);
        free(client);
    }
}

static bool is_waiting(const struct client *client)
{
    return client->call.next != NULL;
}

static const char *line_end(const struct client *client)
{
    return memchr(client->input, '\n', client->input_size);
}

struct pollfd client_pollfd(const struct client *client)
{
    /* A hang-up is reported whatever is asked for. */
    struct pollfd entry = {.fd = client->fd};
    if (client->reply != NULL) {
        entry.events = POLLOUT;
    } else if (!is_waiting(client)) {
        entry.events = POLLIN;
    }
    return entry;
}

int client_timeout_ms(const struct client *client)
{
    if (is_waiting(client)) {
        return WAITING_POLL_MS;
    }
    return client->reply == NULL && line_end(client) != NULL ? 0 : -1;
}

bool client_awaits_rules(const struct client *client)
{
    return client->call.awaits_rules;
}

int64_t client_idle_since_us(const struct client *client)
{
    return client->call.jog != 0 ? NEVER : client->heard_at_us;
}

static bool is_transient(int error)
{
    return error == EAGAIN || error == EINTR;
}

static bool send_reply(struct client *client)
{
    ssize_t sent = send(client->fd, client->reply + client->reply_sent,
                        client->reply_size - client->reply_sent, MSG_NOSIGNAL);
    if (sent < 0) {
        return is_transient(errno);
    }
    client->reply_sent += (size_t)sent;
    if (client->reply_sent < client->reply_size) {
        return true;
    }
    free(client->reply);
    client->reply = NULL;
    return !client->closing;
}

/* Takes over the result of a step of the call: a reply, or NULL. */
static bool conclude(struct client *client, json_t *reply)
{
    if (reply == NULL) {
        return is_waiting(client);
    }
    end_call(&client->call);
    client->reply = json_dumps(reply, CONTROL_JSON_FORMAT);
    json_decref(reply);
    if (client->reply == NULL) {
        return false;
    }
    client->reply_sent = 0;
    client->reply_size = strlen(client->reply) + 1;
    client->reply[client->reply_size - 1] = '\n';
    return send_reply(client);
}

static bool resume(struct client *client, bool rules_caught_up)
{
    struct call *call = &client->call;
    if (call->awaits_rules && !rules_caught_up) {
        if (clock_now_us() < call->deadline_us) {
            return true;
        }
        /* The start of a jog may still wait in the queue, so its end must be queued after it. */
        jog_abandon(call);
        return conclude(client, reply_bus_loop_stuck());
    }
    call_step *next = call->next;
    call->next = NULL;
    return conclude(client, next(call));
}

/* Polls again, since the daemon may have been frozen after this round's poll. */
static bool has_hung_up(const struct client *client)
{
    struct pollfd entry = {.fd = client->fd};
    return poll(&entry, 1, 0) > 0;
}

static bool start(struct client *client, const char *end)
{
    size_t length = (size_t)(end - client->input) + 1;
    client->call.request = json_loadb(client->input, length, JSON_REJECT_DUPLICATES, NULL);
    client->input_size -= length;
    memmove(client->input, client->input + length, client->input_size);
    return conclude(client, commands_start(&client->call, has_hung_up(client)));
}

static bool receive(struct client *client)
{
    ssize_t size = recv(client->fd, client->input + client->input_size,
                        sizeof client->input - client->input_size, 0);
    if (size <= 0) {
        return size < 0 && is_transient(errno);
    }
    client->input_size += (size_t)size;
    client->heard_at_us = clock_now_us();
    return true;
}

bool client_serve(struct client *client, short revents, bool rules_caught_up)
{
    if (client->reply != NULL) {
        return revents == 0 || send_reply(client);
    }
    if (is_waiting(client)) {
        return revents == 0 && resume(client, rules_caught_up);
    }
    if (line_end(client) == NULL && revents != 0 && !receive(client)) {
        return false;
    }
    const char *end = line_end(client);
    if (end != NULL) {
        return start(client, end);
    }
    if (client->input_size == sizeof client->input) {
        client->closing = true;
        return conclude(client,
                        reply_misused("a request has %d bytes at most", CONTROL_MAX_REQUEST));
    }
    return true;
}
