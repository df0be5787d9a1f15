/* DP-V1 class 1 read and write: a request is sent once, and then its answer is polled for. */
#ifndef PROFIBUS_ACYCLIC_H
#define PROFIBUS_ACYCLIC_H

#include "profibus/telegram.h"
#include "profibus/transfer.h"

/* All zeros when idle. */
struct acyclic {
    struct transfer *transfer; /* NULL once it has its outcome */
    bool is_sent;
    bool is_doubtful; /* a telegram has gone unanswered, so the answer may never come */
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
