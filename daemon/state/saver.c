#include "daemon/state/saver.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK_PERIOD_US US_PER_S
#define STOP_TIMEOUT_MS 2000

struct saver {
    save_function *save;
    void (*destroy)(void *context);
    void *context;
    pthread_t thread;
    int wakeup_fd;
    atomic_bool stopping;
    _Atomic uint32_t asked;

    pthread_mutex_t lock; /* for these two; never held during a save */
    uint32_t answered;
    struct save_outcome outcome;
};

static int64_t save_once(struct saver *saver, enum save_occasion occasion)
{
    uint32_t asked = saver->asked;
    bool is_asked = asked != saver->answered;
    struct save_outcome outcome = {0};
    int64_t due_us = saver->save(saver->context, is_asked ? SAVE_ASKED : occasion, &outcome);
    if (is_asked) {
        pthread_mutex_lock(&saver->lock);
        saver->answered = asked;
        saver->outcome = outcome;
        pthread_mutex_unlock(&saver->lock);
    }
    return due_us;
}

static void *run(void *argument)
{
    struct saver *saver = argument;
    while (!saver->stopping) {
        int64_t due_us = save_once(saver, SAVE_ROUTINE);
        int64_t wait_us = earlier(later(due_us - clock_now_us(), 0), CHECK_PERIOD_US);
        wakeup_wait(saver->wakeup_fd, (int)((wait_us + US_PER_MS - 1) / US_PER_MS));
    }
    save_once(saver, SAVE_LAST);
    return NULL;
}

static void free_saver(struct saver *saver)
{
    saver->destroy(saver->context);
    if (saver->wakeup_fd >= 0) {
        close(saver->wakeup_fd);
    }
    free(saver);
}

struct saver *saver_start(const char *name, save_function *save, void (*destroy)(void *context),
                          void *context)
{
    struct saver *saver = malloc(sizeof *saver);
    if (saver == NULL) {
        destroy(context);
        return NULL;
    }
    *saver = (struct saver){.save = save,
                            .destroy = destroy,
                            .context = context,
                            .wakeup_fd = wakeup_create(),
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    if (saver->wakeup_fd < 0 || !thread_start(&saver->thread, name, run, saver)) {
        free_saver(saver);
        return NULL;
    }
    return saver;
}

bool saver_stop(struct saver *saver)
{
    if (saver == NULL) {
        return true;
    }
    saver->stopping = true;
    saver_wake(saver);
    if (!thread_join_within(saver->thread, STOP_TIMEOUT_MS)) {
        return false;
    }
    free_saver(saver);
    return true;
}

void saver_wake(struct saver *saver)
{
    wakeup_signal(saver->wakeup_fd);
}

uint32_t saver_ask(struct saver *saver)
{
    uint32_t ticket = ++saver->asked;
    saver_wake(saver);
    return ticket;
}

bool saver_answer(struct saver *saver, uint32_t ticket, struct save_outcome *outcome)
{
    pthread_mutex_lock(&saver->lock);
    bool is_known = (int32_t)(saver->answered - ticket) >= 0;
    if (is_known) {
        *outcome = saver->outcome;
    }
    pthread_mutex_unlock(&saver->lock);
    return is_known;
}

void save_outcome_set(struct save_outcome *outcome, int error)
{
    outcome->is_saved = error == 0;
    text_copy(outcome->why, sizeof outcome->why,
              error == EBUSY    ? "another valvegated is using the folder"
              : error == EEXIST ? "something that is not a plain file has the file's name"
                                : strerror(error));
}
