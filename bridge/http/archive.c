#include "bridge/http/archive.h"

#include "base/thread.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

/* Shorter than the silence after which the page gives the daemon up. */
#define TIMEOUT_MS 2000

struct archive {
    struct archive_source source;
    pthread_t thread;
    int asked_fd;
    int answered_fd;
    atomic_bool stopping;

    /* While this is set, the rest belongs to the archive's thread. */
    atomic_bool busy;
    struct archive_query query;
    size_t count;
    struct record records[ARCHIVE_PAGE];
};

static void *run(void *argument)
{
    struct archive *archive = argument;
    while (!archive->stopping) {
        wakeup_wait(archive->asked_fd, -1);
        if (archive->busy) {
            archive->count = archive->source.find(archive->source.context, &archive->query,
                                                  archive->records, ARCHIVE_PAGE);
            archive->busy = false;
            wakeup_signal(archive->answered_fd);
        }
    }
    return NULL;
}

static void destroy(struct archive *archive)
{
    close(archive->asked_fd);
    close(archive->answered_fd);
    free(archive);
}

struct archive *archive_start(const struct archive_source *source)
{
    struct archive *archive = calloc(1, sizeof *archive);
    if (archive == NULL) {
        return NULL;
    }
    archive->source = *source;
    archive->asked_fd = wakeup_create();
    archive->answered_fd = wakeup_create();
    if (archive->asked_fd < 0 || archive->answered_fd < 0 ||
        !thread_start(&archive->thread, "http-find", run, archive)) {
        destroy(archive);
        return NULL;
    }
    return archive;
}

bool archive_stop(struct archive *archive)
{
    if (archive == NULL) {
        return true;
    }
    archive->stopping = true;
    wakeup_signal(archive->asked_fd);
    if (!thread_join_within(archive->thread, TIMEOUT_MS)) {
        return false;
    }
    destroy(archive);
    return true;
}

const struct record *archive_find(struct archive *archive, const struct archive_query *query,
                                  size_t *count)
{
    if (archive->busy) {
        return NULL;
    }
    archive->query = *query;
    archive->busy = true;
    wakeup_signal(archive->asked_fd);
    /* The first signal may be left over from a search that was given up. */
    while (archive->busy) {
        if (!wakeup_wait(archive->answered_fd, TIMEOUT_MS)) {
            return NULL;
        }
    }
    *count = archive->count;
    return archive->records;
}
