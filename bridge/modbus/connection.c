#include "bridge/modbus/connection.h"

#include "base/array.h"
#include "base/clock.h"
#include "bridge/modbus/reply.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#define HALF_REQUEST_US (3 * US_PER_S)
#define BLOCKED_US (10 * US_PER_S)

/*
 * Requests that were held up together do not arrive in one instant. The reply to the first waits
 * so long, and what comes meanwhile has surely been sent without knowing of it.
 */
#define BURST_US (20 * US_PER_MS)

/*
 * libmodbus cannot resume a short send, so a request is taken only when its reply is sure to fit.
 * A socket that polls as writable has a third of its buffer free, and the kernel doubles this size:
 * that is room for so many replies, with their overhead, twice over.
 */
#define SEND_BUFFER_BYTES 65536
#define REPLIES_PER_POLL 16

static const struct {
    int level;
    int name;
    int value;
} socket_options[] = {
    {IPPROTO_TCP, TCP_NODELAY, 1},
    {SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES},
    /* A client that has vanished is gone after 25 s. */
    {SOL_SOCKET, SO_KEEPALIVE, 1},
    {IPPROTO_TCP, TCP_KEEPIDLE, 10},
    {IPPROTO_TCP, TCP_KEEPINTVL, 5},
    {IPPROTO_TCP, TCP_USER_TIMEOUT, 25000},
};

void connection_init(struct connection *connection, int fd, const struct peer *peer, int64_t now_us)
{
    *connection = (struct connection){
        .fd = fd,
        .peer = *peer,
        .heard_at_us = now_us,
        .wrote_at_us = NEVER,
        .deadline_us = NEVER,
        .unread_since_us = NEVER,
        .holds_replies_until_us = NEVER,
    };
    for (size_t i = 0; i < ARRAY_LENGTH(socket_options); i++) {
        setsockopt(fd, socket_options[i].level, socket_options[i].name, &socket_options[i].value,
                   sizeof socket_options[i].value);
    }
}

static bool receive(struct connection *connection)
{
    size_t room = sizeof connection->input - connection->input_size;
    ssize_t count = recv(connection->fd, connection->input + connection->input_size, room, 0);
    if (count < (ssize_t)room) {
        connection->unread_since_us = NEVER;
    }
    if (count < 0) {
        return errno == EAGAIN || errno == EINTR;
    }
    connection->input_size += (size_t)count;
    return count > 0;
}

/* A broken socket counts as having room: the send then finds out. */
static void renew_reply_credit(struct connection *connection)
{
    struct pollfd watch = {.fd = connection->fd, .events = POLLOUT};
    if (connection->reply_credit == 0 && poll(&watch, 1, 0) > 0) {
        connection->reply_credit = REPLIES_PER_POLL;
    }
}

static bool take_reply_credit(struct connection *connection)
{
    renew_reply_credit(connection);
    if (connection->reply_credit == 0) {
        return false;
    }
    connection->reply_credit--;
    return true;
}

/* A refused value is logged by the safety rules, with the valve's name. */
static void note_exception(struct service *service, const struct peer *peer,
                           const struct answer *answer, int64_t now_us)
{
    enum notice notice;
    if (answer->exception == EXCEPTION_FUNCTION) {
        notice = answer->is_write ? NOTICE_NOT_A_WRITER : NOTICE_BAD_FUNCTION;
    } else if (answer->exception == EXCEPTION_ADDRESS) {
        notice = NOTICE_BAD_ADDRESS;
    } else if (answer->exception == EXCEPTION_FAILURE) {
        notice = NOTICE_NOT_APPLIED;
    } else if (answer->is_late) {
        notice = NOTICE_LATE;
    } else {
        return;
    }
    notice_give(&service->notices, notice, &peer->address, now_us);
}

static void hold_replies(const struct connection *connection, int holds)
{
    setsockopt(connection->fd, IPPROTO_TCP, TCP_CORK, &holds, sizeof holds);
}

int64_t connection_end_doubt(struct connection *connection, int64_t now_us)
{
    int64_t until_us = connection->holds_replies_until_us;
    if (connection->overtaking.silence_us == 0 || (until_us != NEVER && now_us < until_us)) {
        return until_us;
    }
    int unread = 0;
    ioctl(connection->fd, FIONREAD, &unread);
    if (connection->input_size == 0 && unread == 0) {
        overtaking_end_doubt(&connection->overtaking);
        connection->holds_replies_until_us = NEVER;
        hold_replies(connection, 0);
    }
    return NEVER;
}

static bool answer_request(struct connection *connection, struct service *service, int64_t now_us,
                           const uint8_t *request, size_t size)
{
    struct answer answer;
    struct overtaking *overtaking = &connection->overtaking;
    if (overtaking_note_silence(overtaking, now_us - connection->heard_at_us,
                                commands_shortest_timeout_us(service->registers.commands))) {
        hold_replies(connection, 1);
    }
    struct arrival arrival = {connection->input_since_us, now_us, overtaking};
    protocol_answer(&service->registers, &connection->peer, arrival, request, size, &answer);
    note_exception(service, &connection->peer, &answer, now_us);
    connection->heard_at_us = now_us;
    if (answer.is_write && connection->peer.may_write) {
        connection->wrote_at_us = now_us;
    }
    if (answer.is_write && overtaking->silence_us != 0) {
        connection->holds_replies_until_us =
            earlier(connection->holds_replies_until_us, now_us + BURST_US);
    }
    return reply_send(service->context, connection->fd, request, size, &answer);
}

bool connection_serve(struct connection *connection, struct service *service, int64_t now_us)
{
    bool was_blocked = connection->blocked;
    size_t old_size = connection->input_size;
    int64_t new_since_us = earlier(connection->unread_since_us, now_us);
    if (!was_blocked && !receive(connection)) {
        return false;
    }
    if (old_size == 0) {
        connection->input_since_us = new_since_us;
    }
    size_t used = 0;
    size_t size = 0;
    enum framing framing = protocol_frame(connection->input, connection->input_size, &size);
    while (framing == FRAMING_WHOLE && take_reply_credit(connection)) {
        if (!answer_request(connection, service, now_us, connection->input + used, size)) {
            return false;
        }
        used += size;
        if (used >= old_size) {
            connection->input_since_us = new_since_us;
        }
        framing = protocol_frame(connection->input + used, connection->input_size - used, &size);
    }
    /* Now, while no request waits for it. */
    renew_reply_credit(connection);
    if (framing == FRAMING_BAD) {
        notice_give(&service->notices, NOTICE_BAD_HEADER, &connection->peer.address, now_us);
        return false;
    }
    connection->input_size -= used;
    memmove(connection->input, connection->input + used, connection->input_size);
    connection->blocked = framing == FRAMING_WHOLE;
    if (connection->blocked) {
        connection->unread_since_us = earlier(connection->unread_since_us, now_us);
    }

    /* More bytes of the same request buy no more time. */
    if (connection->input_size == 0) {
        connection->deadline_us = NEVER;
    } else if (used > 0 || connection->deadline_us == NEVER || connection->blocked != was_blocked) {
        connection->deadline_us = now_us + (connection->blocked ? BLOCKED_US : HALF_REQUEST_US);
    }
    return true;
}

bool connection_expire(const struct connection *connection, struct service *service, int64_t now_us)
{
    if (now_us < connection->deadline_us) {
        return false;
    }
    enum notice notice = connection->blocked ? NOTICE_NOT_READING : NOTICE_HALF_REQUEST;
    notice_give(&service->notices, notice, &connection->peer.address, now_us);
    return true;
}
