/* Reads and writes history.mark and history.anchor. */
#include "daemon/history/store.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MARK_NAME "history.mark"
#define ANCHOR_NAME "history.anchor"
#define PATH_SIZE (PATH_MAX + sizeof "/" ANCHOR_NAME)
#define OPEN_FLAGS (O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK)
#define FILE_MODE 0640

/* Always this long, so that it is written in place and needs no room on a full disk. */
#define MARK_FORMAT "%-8.8s %020" PRIu64 "\n"
#define MARK_LENGTH 30

static int open_in(const char *folder, const char *name, int flags)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return open(path, flags | OPEN_FLAGS, FILE_MODE);
}

static uint64_t nanoseconds(struct timespec time)
{
    return (uint64_t)time.tv_sec * 1000000000U + (uint64_t)time.tv_nsec;
}

static uint64_t read_anchor(const char *folder)
{
    char path[PATH_SIZE];
    struct stat status;
    snprintf(path, sizeof path, "%s/" ANCHOR_NAME, folder);
    return stat(path, &status) == 0 ? nanoseconds(status.st_ctim) : 0;
}

uint64_t mark_anchor(const char *folder)
{
    int fd = open_in(folder, ANCHOR_NAME, O_WRONLY | O_CREAT | O_EXCL);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
    return read_anchor(folder);
}

static bool mark_contradicts(int fd, const struct store_head *head)
{
    /* rsync skips the anchor, which looks unchanged, but gives the mark an old mtime. */
    struct stat status;
    if (fstat(fd, &status) == 0 && nanoseconds(status.st_mtim) != nanoseconds(status.st_ctim)) {
        return true;
    }
    /* It is not synced, so a power cut may leave it empty or behind. */
    char text[MARK_LENGTH + 1] = "";
    if (read(fd, text, MARK_LENGTH) != MARK_LENGTH || text[MARK_LENGTH - 1] != '\n') {
        return false;
    }
    return strncmp(text, head->history_id, HISTORY_ID_SIZE - 1) != 0 ||
           strtoull(text + HISTORY_ID_SIZE, NULL, 10) > head->last_seq;
}

/* Version 0.1.0 has left neither file, and no anchor in the head. */
bool mark_shows_restore(const char *folder, const struct store_head *head)
{
    if (head->anchor != 0 && head->anchor != read_anchor(folder)) {
        return true;
    }
    int fd = open_in(folder, MARK_NAME, O_RDONLY);
    if (fd < 0) {
        return head->anchor != 0;
    }
    bool is_restored = mark_contradicts(fd, head);
    close(fd);
    return is_restored;
}

void mark_write(const char *folder, const struct store_head *head)
{
    char text[MARK_LENGTH + 1];
    snprintf(text, sizeof text, MARK_FORMAT, head->history_id, head->last_seq);
    int fd = open_in(folder, MARK_NAME, O_WRONLY | O_CREAT);
    bool is_written = fd >= 0 && write(fd, text, MARK_LENGTH) == MARK_LENGTH;
    if (fd >= 0) {
        close(fd);
    }
    if (!is_written) {
        /* An outdated mark would make an older copy look current. */
        char path[PATH_SIZE];
        snprintf(path, sizeof path, "%s/" MARK_NAME, folder);
        unlink(path);
    }
}
