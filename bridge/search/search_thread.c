/* Hands one search at a time to a thread, and its records back. */
#include "bridge/search/search_thread.h"

#include "base/thread.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

struct search_thread {
    struct search_source source;
    pthread_t id;
    int wakeup_fd;
    int done_fd;
    atomic_bool stopping;
    uint32_t ticket;
    bool wanted; /* a caller still waits for the present search */

    /* While this is set, only the search thread may use the members below. */
    atomic_bool busy;
    struct search search;
    size_t count;
    struct record records[SEARCH_MAX_RECORDS];
};

static void *run(void *argument)
{
    struct search_thread *thread = argument;
    while (!thread->stopping) {
        wakeup_wait(thread->wakeup_fd, -1);
        if (thread->busy) {
            thread->count = thread->source.find(thread->source.context, &thread->search,
                                                thread->records, thread->search.max);
            thread->busy = false;
            wakeup_signal(thread->done_fd);
        }
    }
    return NULL;
}

static void destroy(struct search_thread *thread)
{
    close(thread->wakeup_fd);
    close(thread->done_fd);
    free(thread);
}

struct search_thread *search_thread_start(const char *name, struct search_source source)
{
    struct search_thread *thread = calloc(1, sizeof *thread);
    if (thread == NULL) {
        return NULL;
    }
    thread->source = source;
    thread->wakeup_fd = wakeup_create();
    thread->done_fd = wakeup_create();
    if (thread->wakeup_fd < 0 || thread->done_fd < 0 ||
        !thread_start(&thread->id, name, run, thread)) {
        destroy(thread);
        return NULL;
    }
    return thread;
}

bool search_thread_stop(struct search_thread *thread, int timeout_ms)
{
    if (thread == NULL) {
        return true;
    }
    thread->stopping = true;
    wakeup_signal(thread->wakeup_fd);
    if (!thread_join_within(thread->id, timeout_ms)) {
        return false;
    }
    destroy(thread);
    return true;
}

uint32_t search_begin(struct search_thread *thread, const struct search *search)
{
    if (thread->wanted || thread->busy) {
        return 0;
    }
    thread->search = *search;
    thread->ticket = thread->ticket % UINT32_MAX + 1;
    thread->wanted = true;
    thread->busy = true;
    wakeup_signal(thread->wakeup_fd);
    return thread->ticket;
}

const struct record *search_collect(struct search_thread *thread, size_t *count)
{
    if (thread->busy) {
        return NULL;
    }
    thread->wanted = false;
    *count = thread->count;
    return thread->records;
}

void search_abandon(struct search_thread *thread, uint32_t ticket)
{
    if (ticket == thread->ticket) {
        thread->wanted = false;
    }
}

const struct record *search_and_wait(struct search_thread *thread, const struct search *search,
                                     int timeout_ms, size_t *count)
{
    uint32_t ticket = search_begin(thread, search);
    if (ticket == 0) {
        return NULL;
    }
    /* The first signal may be left over from a search that was abandoned. */
    while (thread->busy) {
        if (!wakeup_wait(thread->done_fd, timeout_ms)) {
            search_abandon(thread, ticket);
            return NULL;
        }
    }
    return search_collect(thread, count);
}
