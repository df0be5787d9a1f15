/* Names, creates, lists and deletes the files of recordings. */
#include "daemon/recorder/recording_dir.h"

#include "base/hash.h"
#include "base/text.h"
#include "can/candump.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#define FOLDER "recordings"
#define FOLDER_MODE 0750
#define FILE_MODE 0640
#define PATH_SIZE (PATH_MAX + RECORDING_NAME_SIZE)

/* This much of the disk stays free for the history, which matters more. */
#define RESERVE_BYTES (UINT64_C(32) << 20)

struct recording_dir_file {
    char name[RECORDING_NAME_SIZE]; /* as from recording_dir_name */
    bool is_stop;                   /* it has planned stops and no fault */
    bool is_open;
};

static const char *path_of(const char *state_dir, const char *name, char path[PATH_SIZE])
{
    snprintf(path, PATH_SIZE, "%s/%s", state_dir, name);
    return path;
}

/* A file that someone has renamed, to keep it, no longer counts as a recording. */
static int is_ours(const struct dirent *entry)
{
    const char *name = entry->d_name;
    size_t digits = strspn(name, "0123456789");
    return digits > 0 && strlen(name) < RECORDING_NAME_SIZE - strlen(FOLDER "/") &&
           fnmatch("-????????T??????Z-*.log", name + digits, 0) == 0;
}

static uint32_t number_of(const struct dirent *entry)
{
    return (uint32_t)strtoul(entry->d_name, NULL, 10);
}

/* By number, since the clock may have been set back. */
static int oldest_first(const struct dirent **a, const struct dirent **b)
{
    return (number_of(*a) > number_of(*b)) - (number_of(*a) < number_of(*b));
}

/* Oldest first, with only their names set, for the caller to free. */
static struct recording_dir_file *recording_dir_list(const char *state_dir, size_t *count)
{
    char path[PATH_SIZE];
    struct dirent **entries = NULL;
    int found = scandir(path_of(state_dir, FOLDER, path), &entries, is_ours, oldest_first);
    struct recording_dir_file *files = found > 0 ? calloc((size_t)found, sizeof *files) : NULL;
    *count = files != NULL ? (size_t)found : 0;
    for (int i = 0; i < found; i++) {
        if (files != NULL) {
            text_format(files[i].name, RECORDING_NAME_SIZE, FOLDER "/%s", entries[i]->d_name);
        }
        free(entries[i]);
    }
    free(entries);
    return files;
}

static uint32_t recording_dir_number(const char *name)
{
    return (uint32_t)strtoul(name + strlen(FOLDER "/"), NULL, 10);
}

void recording_dir_name(uint32_t number, int64_t wall_ms, const char *bus_name,
                        char name[RECORDING_NAME_SIZE])
{
    char bus[CANDUMP_NAME_SIZE];
    char stamp[TEXT_TIME_SIZE];
    time_t seconds = (time_t)(wall_ms / 1000);
    struct tm date;
    candump_name(bus_name, bus);
    strftime(stamp, sizeof stamp, "%Y%m%dT%H%M%SZ", gmtime_r(&seconds, &date));
    text_format(name, RECORDING_NAME_SIZE, FOLDER "/%06u-%s-%s.log", number, stamp, bus);
}

bool recording_dir_has(const char *state_dir, const char *name)
{
    char path[PATH_SIZE];
    return access(path_of(state_dir, name, path), F_OK) == 0;
}

/* Returns 0 or an errno. */
static int check_room(const char *folder)
{
    struct statvfs disk;
    if (access(folder, W_OK) != 0) {
        return errno;
    }
    bool is_full =
        statvfs(folder, &disk) == 0 && (uint64_t)disk.f_bavail * disk.f_frsize < RESERVE_BYTES;
    return is_full ? ENOSPC : 0;
}

/*
 * Returns false if recording_dir_create is sure to fail, as the disk is full or cannot be written.
 */
static bool recording_dir_has_room(const char *state_dir)
{
    char path[PATH_SIZE];
    int error = check_room(path_of(state_dir, FOLDER "/.", path));
    if (error == ENOENT) {
        error = check_room(state_dir);
    }
    /* A state folder that has gone is made again by others. */
    return error == 0 || error == ENOENT;
}

FILE *recording_dir_create(const char *state_dir, const char *name)
{
    char path[PATH_SIZE];
    if (mkdir(path_of(state_dir, FOLDER, path), FOLDER_MODE) != 0 && errno != EEXIST) {
        return NULL;
    }
    errno = check_room(path);
    if (errno != 0) {
        return NULL;
    }
    int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    int fd = open(path_of(state_dir, name, path), flags, FILE_MODE);
    FILE *file = fd >= 0 ? fdopen(fd, "w") : NULL;
    if (fd >= 0 && file == NULL) {
        close(fd);
    }
    return file;
}

void recording_dir_remove(const char *state_dir, const char *name)
{
    char path[PATH_SIZE];
    unlink(path_of(state_dir, name, path));
}

/* Returns how many of `excess` are left to delete. */
static size_t prune_kind(const char *state_dir, const struct recording_dir_file *files,
                         size_t count, bool of_stops, size_t excess)
{
    for (size_t i = 0; i < count && excess > 0; i++) {
        if (files[i].is_stop != of_stops) {
            continue;
        }
        excess--;
        if (!files[i].is_open) {
            recording_dir_remove(state_dir, files[i].name);
        }
    }
    return excess;
}

/*
 * Deletes all but `limit` of the files: those of planned stops first, and of each kind the oldest.
 * One that is open stays until the next call.
 */
static void recording_dir_prune(const char *state_dir, const struct recording_dir_file *files,
                                size_t count, size_t limit)
{
    size_t excess = prune_kind(state_dir, files, count, true, count > limit ? count - limit : 0);
    prune_kind(state_dir, files, count, false, excess);
}

/* ---- The index ---- */

uint32_t recording_index_init(struct recording_index *index, const char *state_dir)
{
    index->state_dir = state_dir;
    pthread_mutex_init(&index->lock, NULL);
    recording_index_refresh(index);
    size_t count;
    struct recording_dir_file *files = recording_dir_list(state_dir, &count);
    uint32_t last_number = count > 0 ? recording_dir_number(files[count - 1].name) : 0;
    free(files);
    return last_number;
}

void recording_index_release(struct recording_index *index)
{
    pthread_mutex_destroy(&index->lock);
    free(index->stops);
}

/* With the lock held. `stop_count` if it is not there. */
static size_t find_stop(const struct recording_index *index, const char *name)
{
    size_t i = 0;
    while (i < index->stop_count && strcmp(index->stops[i], name) != 0) {
        i++;
    }
    return i;
}

void recording_index_mark(struct recording_index *index, const char *name, bool is_stop)
{
    pthread_mutex_lock(&index->lock);
    size_t i = find_stop(index, name);
    if (i < index->stop_count && !is_stop) {
        memmove(index->stops[i], index->stops[--index->stop_count], RECORDING_NAME_SIZE);
    } else if (i == index->stop_count && is_stop) {
        void *stops = reallocarray(index->stops, i + 1, sizeof *index->stops);
        if (stops != NULL) {
            index->stops = stops;
            text_copy(index->stops[index->stop_count++], RECORDING_NAME_SIZE, name);
        }
    }
    pthread_mutex_unlock(&index->lock);
}

static struct recording_dir_file *list_marked(struct recording_index *index, size_t *count)
{
    struct recording_dir_file *files = recording_dir_list(index->state_dir, count);
    pthread_mutex_lock(&index->lock);
    for (size_t i = 0; i < *count; i++) {
        files[i].is_stop = find_stop(index, files[i].name) < index->stop_count;
    }
    pthread_mutex_unlock(&index->lock);
    return files;
}

bool recording_index_refresh(struct recording_index *index)
{
    size_t count;
    struct recording_dir_file *files = list_marked(index, &count);
    size_t fault_count = 0;
    uint32_t digest = HASH_32_START;
    for (size_t i = 0; i < count; i++) {
        fault_count += files[i].is_stop ? 0 : 1;
        digest = hash_32(digest, files[i].name, strlen(files[i].name));
    }
    free(files);
    bool has_changed = digest != index->digest;
    index->digest = digest;
    index->fault_count = fault_count;
    index->has_room = recording_dir_has_room(index->state_dir);
    return has_changed;
}

void recording_index_prune(struct recording_index *index, size_t limit, const char *const *open,
                           size_t open_count)
{
    size_t count;
    struct recording_dir_file *files = list_marked(index, &count);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < open_count; j++) {
            files[i].is_open |= strcmp(files[i].name, open[j]) == 0;
        }
    }
    recording_dir_prune(index->state_dir, files, count, limit);
    for (size_t i = 0; i < count; i++) {
        if (files[i].is_stop && !recording_dir_has(index->state_dir, files[i].name)) {
            recording_index_mark(index, files[i].name, false);
        }
    }
    free(files);
}
