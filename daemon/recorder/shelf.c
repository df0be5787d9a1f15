#include "daemon/recorder/shelf.h"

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

/* The history matters more, and shares the disk. */
#define RESERVE_BYTES (UINT64_C(32) << 20)

/* A file that someone has renamed, to keep it, is no longer ours. */
static int is_ours(const struct dirent *entry)
{
    const char *name = entry->d_name;
    size_t digits = strspn(name, "0123456789");
    return digits > 0 && fnmatch("-????????T??????Z-*.log", name + digits, 0) == 0;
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

/* Deletes all but the newest `keep`, and returns the highest number. */
static uint32_t survey(const char *state_dir, uint32_t keep)
{
    char path[PATH_SIZE + NAME_MAX];
    struct dirent **entries = NULL;
    snprintf(path, sizeof path, "%s/" FOLDER, state_dir);
    int count = scandir(path, &entries, is_ours, oldest_first);
    uint32_t last = 0;
    for (int i = 0; i < count; i++) {
        last = number_of(entries[i]);
        if ((uint32_t)(count - i) > keep) {
            snprintf(path, sizeof path, "%s/" FOLDER "/%s", state_dir, entries[i]->d_name);
            unlink(path);
        }
        free(entries[i]);
    }
    free(entries);
    return last;
}

uint32_t shelf_last_number(const char *state_dir)
{
    return survey(state_dir, UINT32_MAX);
}

void shelf_name(uint32_t number, int64_t wall_ms, const char *bus_name,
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

FILE *shelf_create(const char *state_dir, const char *name, uint32_t limit)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s/" FOLDER, state_dir);
    struct statvfs disk;
    if (mkdir(path, FOLDER_MODE) != 0 && errno != EEXIST) {
        return NULL;
    }
    survey(state_dir, limit - 1);
    if (statvfs(path, &disk) == 0 && (uint64_t)disk.f_bavail * disk.f_frsize < RESERVE_BYTES) {
        errno = ENOSPC;
        return NULL;
    }
    snprintf(path, sizeof path, "%s/%s", state_dir, name);
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    FILE *file = fd >= 0 ? fdopen(fd, "w") : NULL;
    if (fd >= 0 && file == NULL) {
        close(fd);
    }
    return file;
}
