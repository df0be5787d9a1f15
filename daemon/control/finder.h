/*
 * Searches the history on a thread of its own, one search at a time: a search may wait for the
 * disk, and a stop or a jog must not. Every call is for the server's thread.
 */
#ifndef DAEMON_CONTROL_FINDER_H
#define DAEMON_CONTROL_FINDER_H

#include "daemon/control/protocol.h"
#include "daemon/history/history.h"

struct search {
    char valve[NAME_SIZE]; /* empty for all */
    bool active_only;
    uint64_t before_seq;
    size_t max; /* CONTROL_PAGE_EVENTS + 1 at most */
};

struct finder;

/* NULL if the system has no room. */
struct finder *finder_start(struct history *history);

/* Takes NULL. */
void finder_stop(struct finder *finder);

/* The search's ticket, or 0 while another has not been collected or abandoned. */
uint32_t finder_begin(struct finder *finder, const struct search *search);

/* NULL until it is done. The records are valid until the next finder_begin. */
const struct record *finder_collect(struct finder *finder, size_t *count);

/* Does nothing unless the ticket is that of the present search. */
void finder_abandon(struct finder *finder, uint32_t ticket);

#endif
