/*
 * The data link layer of a sole master: one request at a time, its reply or its timeout, and a
 * watch for other masters. Bytes and the time go in; it makes no system calls.
 */
#ifndef PROFIBUS_FDL_H
#define PROFIBUS_FDL_H

#include "profibus/telegram.h"

/*
 * Finds telegrams in the bytes from a serial port. On the wire a pause marks where one starts, but
 * a port hides pauses. So after damage it searches for a good checksum. Starts as zeros.
 */
struct fdl_receiver {
    size_t size;
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    unsigned strays;
    bool is_out_of_step; /* it may be in the middle of a damaged telegram */
    uint32_t damaged;    /* how often it has got out of step */
};

/* fdl_receiver_take must have returned false since the last byte. */
void fdl_receiver_add(struct fdl_receiver *receiver, uint8_t byte);
bool fdl_receiver_take(struct fdl_receiver *receiver, struct telegram *telegram);

/* The next byte is the first of a telegram. */
void fdl_receiver_align(struct fdl_receiver *receiver);

#define FDL_ECHO_DEPTH 16

struct fdl {
    uint8_t address;
    uint32_t bitrate;
    int64_t slot_us;

    struct fdl_receiver receiver;
    struct telegram request;
    bool is_waiting;
    int64_t sent_us;
    int64_t timeout_us;
    int64_t heard_us;
    int64_t free_us;

    /* Fingerprints of the last requests, for adapters that hear themselves. 0 once heard. */
    uint32_t echoes[FDL_ECHO_DEPTH];
    size_t next_echo;

    uint8_t token_source;
    int64_t token_until_us;

    uint64_t bits;
    uint32_t received;
    uint32_t ignored; /* good, but too late or not asked for */
};

/* The frame count bit of one slave. All zeros before its first answer, and after a missed one. */
struct fdl_count {
    bool is_valid;
    bool bit;
};

/* The function byte of the next request. A slave that sees the same bit repeats its last reply. */
uint8_t fdl_count_function(const struct fdl_count *count);
void fdl_count_advance(struct fdl_count *count);

void fdl_init(struct fdl *fdl, uint8_t address, uint32_t bitrate, int64_t slot_us);

/* Fills in the source, and returns the number of bytes. Call it at fdl_due_us or later. */
size_t fdl_send(struct fdl *fdl, const struct telegram *request, uint8_t out[TELEGRAM_MAX_BYTES],
                int64_t now_us);

/* When the line is free: the open request times out, or the pause after the last byte ends. */
int64_t fdl_due_us(const struct fdl *fdl);

/* How long a request with that much payload holds the line if nobody answers. */
int64_t fdl_timeout_us(const struct fdl *fdl, size_t payload);

/* Whether what has come since the request is no good telegram. */
bool fdl_has_heard_damage(const struct fdl *fdl);

/* Stops waiting for the reply. */
void fdl_give_up(struct fdl *fdl);

enum fdl_event {
    FDL_NOTHING,
    FDL_REPLY,
    FDL_SURPLUS,      /* a reply that is too late, or not asked for */
    FDL_OTHER_MASTER, /* another master has sent this */
};

/* After each byte, call fdl_next until it has nothing. */
void fdl_hear(struct fdl *fdl, uint8_t byte, int64_t now_us);
enum fdl_event fdl_next(struct fdl *fdl, struct telegram *telegram, int64_t now_us);

#endif
