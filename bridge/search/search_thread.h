/*
 * Searches the error history on a thread of its own, one search at a time. A search may wait for
 * the disk, and a server must go on meanwhile: with a stop or a jog, or with its page and metrics.
 * Each server has its own search thread, and makes every call from the server's thread.
 */
#ifndef BRIDGE_SEARCH_SEARCH_THREAD_H
#define BRIDGE_SEARCH_SEARCH_THREAD_H

#include "valve/error/journal.h"

#define SEARCH_MAX_RECORDS 256

struct search {
    char valve[NAME_SIZE]; /* empty for all */
    bool active_only;
    uint64_t before_seq; /* 0 for the newest */
    size_t max;          /* SEARCH_MAX_RECORDS at most */
};

struct search_source {
    /* Writes up to `max` events, newest first, and returns how many. It may wait for the disk. */
    size_t (*find)(void *context, const struct search *search, struct record *records, size_t max);
    void *context;
};

struct search_thread;

/* Returns NULL when out of memory or descriptors. */
struct search_thread *search_thread_start(const char *name, struct search_source source);

/* Accepts NULL. Returns false if the thread is stuck in a search: do not free the source then. */
bool search_thread_stop(struct search_thread *thread, int timeout_ms);

/* Returns the search's ticket, or 0 while another search has not been collected or abandoned. */
uint32_t search_begin(struct search_thread *thread, const struct search *search);

/* Returns NULL until the search is done. The records are valid until the next search begins. */
const struct record *search_collect(struct search_thread *thread, size_t *count);

/* Does nothing unless the ticket is that of the present search. */
void search_abandon(struct search_thread *thread, uint32_t ticket);

/* Begins a search and collects it. Returns NULL if the history does not answer in time. */
const struct record *search_and_wait(struct search_thread *thread, const struct search *search,
                                     int timeout_ms, size_t *count);

#endif
