/* Tells the log what clients do wrong, so seldom that no client can flood it. */
#ifndef BRIDGE_MODBUS_NOTICE_H
#define BRIDGE_MODBUS_NOTICE_H

#include "base/net.h"

#include <stdint.h>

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

/* Logs it when it begins, and for another client a minute later at the earliest. */
void notice_give(struct notices *notices, enum notice notice, const struct ip_address *client,
                 int64_t now_us);

#endif
