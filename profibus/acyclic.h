/* DP-V1 class 1 read and write: a request is sent once, and then its answer is polled for. */
#ifndef PROFIBUS_ACYCLIC_H
#define PROFIBUS_ACYCLIC_H

#include "profibus/telegram.h"
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TRANSFER_DATA_SIZE 64

enum transfer_outcome {
    TRANSFER_DONE,
    TRANSFER_REFUSED,    /* by the slave, with `error` */
    TRANSFER_NO_ANSWER,  /* a write may or may not have been made */
    TRANSFER_NO_SERVICE, /* the slave does not have that service */
};

/* One read or write of a parameter by slot and index, by DP-V1 or by the parameter channel. */
struct transfer {
    uint8_t slot;
    uint8_t index;
    bool write;
    /* What to write, or how much to read; then what has been read. High byte first. */
    size_t size;
    uint8_t data[TRANSFER_DATA_SIZE];

    enum transfer_outcome outcome;
    uint32_t error;
    const char *error_text; /* static */
};

/* All zeros when idle. */
struct acyclic {
    struct transfer *transfer; /* NULL once it has its outcome */
    bool is_sent;
    bool has_missed_reply; /* a telegram has gone unanswered, so the answer may never come */
    unsigned repeats;
    bool must_drain; /* an answer to an earlier request may still wait in the slave */
    int64_t timeout_us;
    int64_t give_up_us;
};

/* `transfer` must stay until it has ended. */
void acyclic_begin(struct acyclic *acyclic, struct transfer *transfer, int64_t timeout_us,
                   int64_t now_us);

/* Call it while there is a transfer. Fills in the request, except its addresses and function. */
void acyclic_ask(struct acyclic *acyclic, struct telegram *request);

/* `reply` is NULL if none has come. */
void acyclic_take(struct acyclic *acyclic, const struct telegram *reply, int64_t now_us);

#endif
