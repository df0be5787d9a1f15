/* One client's connection. No call waits for the client, and the time is passed in. */
#ifndef BRIDGE_MODBUS_CONNECTION_H
#define BRIDGE_MODBUS_CONNECTION_H

#include "base/net.h"
#include "bridge/modbus/protocol.h"

#include <modbus.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- Logs the mistakes of clients, at a limited rate, so that no client can flood the log ---- */

enum notice {
    NOTICE_NOT_A_READER,
    NOTICE_NOT_A_WRITER,
    NOTICE_BAD_FUNCTION,
    NOTICE_BAD_ADDRESS,
    NOTICE_NOT_APPLIED,
    NOTICE_LATE,
    NOTICE_BAD_HEADER,
    NOTICE_HALF_REQUEST,
    NOTICE_NOT_READING,
    NOTICE_EVICTED,
    NOTICE_NO_ROOM,
    NOTICE_COUNT,
};

/* Starts as zeros. */
struct notices {
    struct notice_memory {
        struct ip_address logged_for;
        int64_t logged_at_us;
        int64_t happened_at_us;
    } kinds[NOTICE_COUNT];
};

/* Logs a mistake when it begins. Another client's is logged a minute later at the earliest. */
void notice_give(struct notices *notices, enum notice notice, const struct ip_address *client,
                 int64_t now_us);

/* ---- The connection ---- */

#define CONNECTION_INPUT_SIZE 1024

/* What all connections share. */
struct service {
    struct registers registers;
    modbus_t *context;
    struct notices notices;
};

struct connection {
    int fd;
    struct peer peer;
    int64_t heard_at_us; /* its last whole request, or its start */
    int64_t wrote_at_us; /* NEVER before its first permitted write */
    int64_t deadline_us; /* for the rest of a request, or for room to reply; else NEVER */
    bool blocked;        /* serve it when its socket is writable, not when it is readable */
    /* A command is as old as its first byte, which may have waited in `input` or in the socket. */
    int64_t input_since_us;
    int64_t unread_since_us; /* from being blocked until the socket has been emptied; else NEVER */
    uint64_t number;         /* a newer connection has a higher one */
    struct overtaking overtaking;
    int64_t holds_replies_until_us; /* after a suspect write; else NEVER */
    unsigned reply_credit;
    size_t input_size;
    uint8_t input[CONNECTION_INPUT_SIZE];
};

/* `fd` is a non-blocking socket, which stays the caller's to close. */
void connection_init(struct connection *connection, int fd, const struct peer *peer,
                     int64_t now_us);

/* Reads once, and answers the whole requests. Returns false if the connection is to be closed. */
bool connection_serve(struct connection *connection, struct service *service, int64_t now_us);

/* Sends the held replies, if that is due. Returns when to call again, or NEVER. */
int64_t connection_release_replies(struct connection *connection, int64_t now_us);

/* Returns true if it has passed its deadline, and is to be closed. */
bool connection_expire(const struct connection *connection, struct service *service,
                       int64_t now_us);

#endif
