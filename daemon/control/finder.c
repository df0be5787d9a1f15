#include "daemon/control/finder.h"

#include "base/thread.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define STOP_TIMEOUT_MS 3000

struct finder {
    struct history *history;
    pthread_t thread;
    int wakeup_fd;
    atomic_bool stopping;
    uint32_t ticket;
    bool wanted;

    /* While this is set, the rest belongs to the finder's thread. */
    atomic_bool busy;
    struct search search;
    size_t count;
    struct record records[CONTROL_PAGE_EVENTS + 1];
};

static void *run(void *argument)
{
    struct finder *finder = argument;
    while (!finder->stopping) {
        wakeup_wait(finder->wakeup_fd, -1);
        if (finder->busy) {
            const struct search *search = &finder->search;
            struct history_query query = {search->valve[0] != '\0' ? search->valve : NULL,
                                          search->active_only, search->before_seq};
            finder->count = history_find(finder->history, &query, finder->records, search->max);
            finder->busy = false;
        }
    }
    return NULL;
}

static void destroy(struct finder *finder)
{
    if (finder->wakeup_fd >= 0) {
        close(finder->wakeup_fd);
    }
    free(finder);
}

struct finder *finder_start(struct history *history)
{
    struct finder *finder = calloc(1, sizeof *finder);
    if (finder == NULL) {
        return NULL;
    }
    finder->history = history;
    finder->wakeup_fd = wakeup_create();
    if (finder->wakeup_fd < 0 || !thread_start(&finder->thread, "control-find", run, finder)) {
        destroy(finder);
        return NULL;
    }
    return finder;
}

void finder_stop(struct finder *finder)
{
    if (finder == NULL) {
        return;
    }
    finder->stopping = true;
    wakeup_signal(finder->wakeup_fd);
    if (thread_join_within(finder->thread, STOP_TIMEOUT_MS)) {
        destroy(finder);
    }
}

uint32_t finder_begin(struct finder *finder, const struct search *search)
{
    if (finder->wanted || finder->busy) {
        return 0;
    }
    finder->search = *search;
    finder->ticket = finder->ticket % UINT32_MAX + 1;
    finder->wanted = true;
    finder->busy = true;
    wakeup_signal(finder->wakeup_fd);
    return finder->ticket;
}

const struct record *finder_collect(struct finder *finder, size_t *count)
{
    if (finder->busy) {
        return NULL;
    }
    finder->wanted = false;
    *count = finder->count;
    return finder->records;
}

void finder_abandon(struct finder *finder, uint32_t ticket)
{
    if (ticket == finder->ticket) {
        finder->wanted = false;
    }
}
