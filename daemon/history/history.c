/* The history's thread, and the lock around its writer. */
#include "daemon/history/history.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "daemon/history/writer.h"
#include "daemon/recorder/recorder.h"
#include "valve/error/journal.h"

#include <inttypes.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define START_TIMEOUT_MS 2000
#define STOP_TIMEOUT_MS 3000
#define FLUSH_POLL_US 500
#define LOSS_REPORT_GAP_US (10 * US_PER_S)
/* This is enough to empty the image's queue, but still ends the loop during a flood. */
#define MAX_BATCHES 8

struct history {
    struct image *image;
    struct journal *journal;
    struct recorder *recorder;
    pthread_t thread;
    int wakeup_fd;
    atomic_bool stopping;
    _Atomic uint32_t flushes_asked;
    _Atomic uint32_t flushes_done;

    pthread_mutex_t lock; /* for the writer */
    struct history_writer *writer;

    uint32_t losses_reported;
    int64_t next_loss_report_us;
};

/* Returns true if there may be more. */
static bool take_batch(struct history *history)
{
    struct event event;
    for (size_t i = 0; i < HISTORY_BATCH; i++) {
        if (!image_take_event(history->image, &event)) {
            return false;
        }
        history_writer_take(history->writer, &event);
    }
    return true;
}

/* Returns when to call again. */
static int64_t work(struct history *history, bool urgent)
{
    int64_t due_us = 0;
    bool more = true;
    for (size_t i = 0; more && i < MAX_BATCHES; i++) {
        pthread_mutex_lock(&history->lock);
        more = take_batch(history);
        due_us = history_writer_work(history->writer, clock_now_us(), urgent);
        pthread_mutex_unlock(&history->lock);
    }
    return more ? 0 : due_us;
}

/* Returns when to call again. */
static int64_t report_losses(struct history *history, int64_t now_us)
{
    uint32_t lost = image_events_lost(history->image) - history->losses_reported;
    if (lost == 0) {
        return NEVER;
    }
    if (now_us < history->next_loss_report_us) {
        return history->next_loss_report_us;
    }
    log_warning("history: %" PRIu32 " events were lost, as they came faster than the disk took "
                "them; look for a slow disk or a device that floods the bus with errors",
                lost);
    history->losses_reported += lost;
    history->next_loss_report_us = now_us + LOSS_REPORT_GAP_US;
    return NEVER;
}

static void wait_until(struct history *history, int64_t due_us)
{
    struct pollfd watches[] = {
        {.fd = history->wakeup_fd, .events = POLLIN},
        {.fd = image_event_fd(history->image), .events = POLLIN},
        {.fd = journal_acknowledged_fd(history->journal), .events = POLLIN},
        {.fd = history->recorder != NULL ? recorder_revision_fd(history->recorder) : -1,
         .events = POLLIN},
    };
    int timeout_ms = -1;
    if (due_us != NEVER) {
        timeout_ms = (int)((later(due_us - clock_now_us(), 0) + US_PER_MS - 1) / US_PER_MS);
    }
    poll(watches, ARRAY_LENGTH(watches), timeout_ms);
    for (size_t i = 0; i < ARRAY_LENGTH(watches); i++) {
        if (watches[i].revents != 0) {
            wakeup_clear(watches[i].fd);
        }
    }
}

static void *run(void *argument)
{
    struct history *history = argument;

    /* Open the database before taking the first event, whose meaning depends on what is stored. */
    pthread_mutex_lock(&history->lock);
    history_writer_work(history->writer, clock_now_us(), true);
    pthread_mutex_unlock(&history->lock);

    while (!history->stopping) {
        uint32_t asked = history->flushes_asked;
        int64_t due_us = work(history, asked != history->flushes_done);
        due_us = earlier(due_us, report_losses(history, clock_now_us()));
        history->flushes_done = asked;
        wait_until(history, due_us);
    }

    work(history, true);
    report_losses(history, history->next_loss_report_us);
    pthread_mutex_lock(&history->lock);
    history_writer_finish(history->writer, clock_now_us());
    pthread_mutex_unlock(&history->lock);
    return NULL;
}

static void destroy(struct history *history)
{
    history_writer_destroy(history->writer);
    journal_destroy(history->journal);
    pthread_mutex_destroy(&history->lock);
    close(history->wakeup_fd);
    free(history);
}

struct history *history_start(const struct history_settings *settings, struct image *image)
{
    struct history *history = calloc(1, sizeof *history);
    if (history == NULL) {
        return NULL;
    }
    history->image = image;
    history->recorder = settings->recorder;
    history->journal = journal_create(image_plant(image));
    history->writer = history_writer_create(settings, image_plant(image), history->journal);
    history->wakeup_fd = wakeup_create();
    pthread_mutex_init(&history->lock, NULL);
    if (history->journal == NULL || history->writer == NULL || history->wakeup_fd < 0 ||
        !thread_start(&history->thread, "history", run, history)) {
        destroy(history);
        return NULL;
    }
    /*
     * Wait so that the first client sees the old errors, but do not let a slow disk delay the
     * valves.
     */
    history_flush(history, START_TIMEOUT_MS);
    return history;
}

struct journal *history_journal(struct history *history)
{
    return history->journal;
}

struct recorder *history_recorder(struct history *history)
{
    return history->recorder;
}

size_t history_find(struct history *history, const struct history_query *query,
                    struct record *records, size_t max)
{
    pthread_mutex_lock(&history->lock);
    size_t count = history_writer_find(history->writer, clock_now_us(), query, records, max);
    pthread_mutex_unlock(&history->lock);
    wakeup_signal(history->wakeup_fd);
    return count;
}

bool history_flush(struct history *history, int timeout_ms)
{
    uint32_t wanted = ++history->flushes_asked;
    int64_t give_up_us = clock_now_us() + ms_to_us(timeout_ms);
    wakeup_signal(history->wakeup_fd);
    while ((int32_t)(history->flushes_done - wanted) < 0) {
        if (clock_now_us() >= give_up_us) {
            return false;
        }
        clock_sleep_us(FLUSH_POLL_US);
    }
    return true;
}

bool history_stop(struct history *history)
{
    if (history == NULL) {
        return true;
    }
    history->stopping = true;
    wakeup_signal(history->wakeup_fd);
    if (!thread_join_within(history->thread, STOP_TIMEOUT_MS)) {
        log_error("history: the disk does not answer, so the last events may be lost");
        return false;
    }
    destroy(history);
    return true;
}
