/* Reads a client's requests from its socket, and sends the replies. */
#include "bridge/modbus/connection.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/log.h"
#include "bridge/modbus/protocol.h"

#include <errno.h>
#include <modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

/* ---- Notices ---- */

#define QUIET_US (60 * US_PER_S)

static const char *const texts[NOTICE_COUNT] = {
    [NOTICE_NOT_A_READER] = "was turned away; add it to modbus.readers if it may read",
    [NOTICE_NOT_A_WRITER] = "may not write; add it to modbus.writers if it should",
    [NOTICE_BAD_FUNCTION] = "used an unsupported function; use 3, 4, 6, 16, 22 or 23",
    [NOTICE_BAD_ADDRESS] = "used an address that it cannot read or write; addresses count from 0, "
                           "and a command needs a valve with control: modbus in its slot",
    [NOTICE_NOT_APPLIED] = "had a write fail, as the bus loop takes no requests; is the machine "
                           "overloaded?",
    [NOTICE_LATE] = "had a write refused that may be old: it came on a silent connection, after a "
                    "newer one had written; repeat it if it is meant",
    [NOTICE_BAD_HEADER] = "was dropped for a bad header; set it to Modbus TCP, not RTU over TCP",
    [NOTICE_HALF_REQUEST] = "was dropped for sending half a request; check the network",
    [NOTICE_NOT_READING] = "was dropped for not reading its replies",
    [NOTICE_EVICTED] = "was dropped to make room, as the idlest reader; look for a client that "
                       "leaves connections open",
    [NOTICE_NO_ROOM] = "was turned away, as active writers hold the places; look for a client "
                       "that leaves connections open",
};

void notice_give(struct notices *notices, enum notice notice, const struct ip_address *client,
                 int64_t now_us)
{
    struct notice_memory *memory = &notices->kinds[notice];
    bool same_client = memcmp(&memory->logged_for, client, sizeof *client) == 0;
    int64_t since_us = same_client ? memory->happened_at_us : memory->logged_at_us;
    if (since_us == 0 || now_us - since_us >= QUIET_US) {
        char address[IP_TEXT_SIZE];
        ip_address_text(client, address);
        log_warning("modbus: client %s %s", address, texts[notice]);
        *memory = (struct notice_memory){*client, now_us, now_us};
    } else if (same_client) {
        memory->happened_at_us = now_us;
    }
}

/* ---- Replies ---- */

/*
 * libmodbus encodes and sends the answers. It gets only requests that have been checked and carried
 * out, with a scratch mapping: on a bad request it would sleep, and discard the input.
 */

#define EXCEPTION_BIT 0x80
#define ADDRESS_AT (MBAP_SIZE + 1)
#define WRITE_ADDRESS_AT (ADDRESS_AT + 4)

static void put_word(uint8_t *bytes, size_t word)
{
    bytes[0] = (uint8_t)(word >> 8);
    bytes[1] = (uint8_t)word;
}

static bool send_exception(modbus_t *context, const uint8_t *request, enum exception exception)
{
    /* libmodbus adds the bit, which would turn function 0x83 into a good reply to function 3. */
    uint8_t header[MBAP_SIZE + 1];
    memcpy(header, request, sizeof header);
    header[MBAP_SIZE] &= (uint8_t)~EXCEPTION_BIT;
    return modbus_reply_exception(context, header, exception) > 0;
}

static bool send_identity(int fd, const uint8_t *request, const struct answer *answer)
{
    uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH];
    size_t size = MBAP_SIZE + answer->identity.size;
    memcpy(reply, request, MBAP_SIZE);
    put_word(reply + MBAP_LENGTH_AT, size - MBAP_LENGTH_END);
    memcpy(reply + MBAP_SIZE, answer->identity.pdu, answer->identity.size);
    return send(fd, reply, size, MSG_NOSIGNAL) == (ssize_t)size;
}

/* `registers` holds the values from the request's first address on. */
static bool send_mapped(modbus_t *context, const uint8_t *request, size_t size, uint16_t *registers,
                        int count)
{
    int address = word_at(request + ADDRESS_AT);
    modbus_mapping_t mapping = {
        .start_registers = address,
        .nb_registers = count,
        .tab_registers = registers,
        .start_input_registers = address,
        .nb_input_registers = count,
        .tab_input_registers = registers,
    };
    return modbus_reply(context, request, (int)size, &mapping) > 0;
}

/*
 * libmodbus repeats the write in the mapping, so the write is moved behind the values that were
 * read.
 */
static bool send_exchange(modbus_t *context, const uint8_t *request, size_t size,
                          const struct answer *answer)
{
    uint16_t scratch[MODBUS_MAX_READ_REGISTERS + MODBUS_MAX_WRITE_REGISTERS];
    uint8_t moved[MODBUS_TCP_MAX_ADU_LENGTH];
    memcpy(scratch, answer->registers, sizeof answer->registers);
    memcpy(moved, request, size);
    put_word(moved + ADDRESS_AT, 0);
    put_word(moved + WRITE_ADDRESS_AT, MODBUS_MAX_READ_REGISTERS);
    return send_mapped(context, moved, size, scratch, sizeof scratch / sizeof *scratch);
}

/* Returns false if the socket did not take the whole reply. The connection is useless then. */
static bool reply_send(modbus_t *context, int fd, const uint8_t *request, size_t size,
                       struct answer *answer)
{
    modbus_set_socket(context, fd);
    if (answer->exception != EXCEPTION_NONE) {
        return send_exception(context, request, answer->exception);
    }
    switch (request[MBAP_SIZE]) {
    case FUNCTION_IDENTIFY:
        return send_identity(fd, request, answer);
    case MODBUS_FC_WRITE_AND_READ_REGISTERS:
        return send_exchange(context, request, size, answer);
    default:
        return send_mapped(context, request, size, answer->registers, MODBUS_MAX_READ_REGISTERS);
    }
}

/* ---- The connection ---- */

#define HALF_REQUEST_US (3 * US_PER_S)
#define BLOCKED_US (10 * US_PER_S)

/*
 * Requests that were delayed together do not arrive in one instant. The reply to the first is held
 * for this long, so the client has surely sent what arrives meanwhile without seeing that reply.
 */
#define BURST_US (20 * US_PER_MS)

/*
 * libmodbus cannot resume a short send, so a request is taken only when its reply is sure to fit. A
 * socket that polls as writable has a third of its buffer free, and the kernel doubles this size.
 * That is twice the room that REPLIES_PER_POLL replies need, with their overhead.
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

/* A broken socket counts as having room: the send then reports the error. */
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

int64_t connection_release_replies(struct connection *connection, int64_t now_us)
{
    int64_t until_us = connection->holds_replies_until_us;
    if (connection->overtaking.silence_us == 0 || (until_us != NEVER && now_us < until_us)) {
        return until_us;
    }
    int unread = 0;
    ioctl(connection->fd, FIONREAD, &unread);
    if (connection->input_size == 0 && unread == 0) {
        overtaking_end_suspicion(&connection->overtaking);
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
    /* Poll for room now, so that the next request does not have to wait for that. */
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

    /* More bytes of the same request do not extend the deadline. */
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
