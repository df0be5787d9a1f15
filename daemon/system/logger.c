/* Queues log lines, and writes them to stderr on a thread. */
#include "daemon/system/logger.h"

#include "base/log.h"
#include "base/ring.h"
#include "base/text.h"
#include "base/thread.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The bus thread's queue takes a line for each of 500 valves at once. */
#define BUS_LINES 1024
#define OTHER_LINES 128
#define PREFIX_ROOM 16
#define STOP_TIMEOUT_MS 1000

struct line {
    enum log_level level;
    char text[LOG_LINE_SIZE];
};

/* This is never freed: a process has one stderr, and other threads may log until it exits. */
static struct {
    struct ring *bus_lines;
    struct ring *other_lines;
    pthread_mutex_t others;
    int wakeup_fd;
    atomic_uint dropped;
    atomic_bool stopping;
    bool is_journal;
    pthread_t thread;
} logger = {.others = PTHREAD_MUTEX_INITIALIZER};

static _Thread_local bool is_bus_thread;

static void queue_line(enum log_level level, const char *text)
{
    struct line line = {.level = level};
    text_copy(line.text, sizeof line.text, text);
    bool queued;
    if (is_bus_thread) {
        queued = ring_push(logger.bus_lines, &line, 1);
    } else {
        pthread_mutex_lock(&logger.others);
        queued = ring_push(logger.other_lines, &line, 1);
        pthread_mutex_unlock(&logger.others);
    }
    if (!queued) {
        atomic_fetch_add(&logger.dropped, 1);
    }
    wakeup_signal(logger.wakeup_fd);
}

/* systemd names the device and inode of the stream that it reads, and takes a level in front. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (stream == NULL || fstat(STDERR_FILENO, &status) != 0) {
        return false;
    }
    char ours[48];
    text_format(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

/*
 * This avoids stdio and dprintf: exit would try to flush the stream in which this thread is stuck.
 */
static void write_all(const char *text)
{
    size_t left = strlen(text);
    while (left > 0) {
        ssize_t count = write(STDERR_FILENO, text, left);
        if (count <= 0) {
            return;
        }
        text += count;
        left -= (size_t)count;
    }
}

static void write_line(enum log_level level, const char *text)
{
    char line[LOG_LINE_SIZE + PREFIX_ROOM];
    if (logger.is_journal) {
        snprintf(line, sizeof line, "<%d>%s\n", (int)level, text);
    } else {
        snprintf(line, sizeof line, "%s%s\n", log_prefix(level), text);
    }
    write_all(line);
}

static bool write_one(struct ring *lines)
{
    struct line line;
    if (!ring_pop(lines, &line)) {
        return false;
    }
    write_line(line.level, line.text);
    return true;
}

static void write_waiting(void)
{
    while (write_one(logger.other_lines) || write_one(logger.bus_lines)) {
    }
    unsigned dropped = atomic_exchange(&logger.dropped, 0);
    if (dropped > 0) {
        char text[LOG_LINE_SIZE];
        text_format(text, sizeof text, "%u log lines were dropped: the log is read too slowly",
                    dropped);
        write_line(LOG_LEVEL_WARNING, text);
    }
}

static void *run(void *argument)
{
    (void)argument;
    bool is_last_round = false;
    while (!is_last_round) {
        wakeup_wait(logger.wakeup_fd, -1);
        is_last_round = atomic_load(&logger.stopping);
        write_waiting();
    }
    return NULL;
}

bool logger_start(void)
{
    logger.bus_lines = ring_create(sizeof(struct line), BUS_LINES);
    logger.other_lines = ring_create(sizeof(struct line), OTHER_LINES);
    logger.wakeup_fd = wakeup_create();
    logger.is_journal = stderr_is_journal();
    if (logger.bus_lines == NULL || logger.other_lines == NULL || logger.wakeup_fd < 0) {
        log_error("cannot start the log: out of memory or descriptors");
        return false;
    }
    if (!thread_start(&logger.thread, "log", run, NULL)) {
        return false;
    }
    log_set_sink(queue_line);
    return true;
}

void logger_adopt_bus_thread(void)
{
    is_bus_thread = true;
}

void logger_stop(void)
{
    atomic_store(&logger.stopping, true);
    wakeup_signal(logger.wakeup_fd);
    thread_join_within(logger.thread, STOP_TIMEOUT_MS);
}
