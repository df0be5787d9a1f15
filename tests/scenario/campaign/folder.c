/* Makes the state folder, and saves the daemon's latches in it. */
#include "tests/scenario/campaign/folder.h"

#include "base/clock.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static struct folder *open_folder;

int __wrap_fsync(int fd);

int __wrap_fsync(int fd)
{
    (void)fd;
    if (current_run.now_us >= open_folder->full_until_us) {
        return 0;
    }
    open_folder->statistics->situations[SITUATION_WRITE_FAILED]++;
    errno = ENOSPC;
    return -1;
}

static bool make_in(struct folder *folder, const char *parent)
{
    snprintf(folder->path, sizeof folder->path, "%s/valvegate-campaign-XXXXXX", parent);
    return mkdtemp(folder->path) != NULL;
}

void folder_open(struct folder *folder, struct statistics *statistics)
{
    *folder = (struct folder){.statistics = statistics};
    /* On a disk, the writes would take longer than all the rest. */
    if (!make_in(folder, "/dev/shm") && !make_in(folder, "/tmp")) {
        perror("cannot make a state folder in /dev/shm or /tmp");
        exit(EXIT_FAILURE);
    }
    state_dir_open(&folder->dir, folder->path);
    open_folder = folder;
}

void folder_close(struct folder *folder)
{
    state_dir_close(&folder->dir);
    DIR *files = opendir(folder->path);
    if (files == NULL) {
        perror(folder->path);
        exit(EXIT_FAILURE);
    }
    for (const struct dirent *file; (file = readdir(files)) != NULL;) {
        if (file->d_name[0] != '.') {
            unlinkat(dirfd(files), file->d_name, 0);
        }
    }
    closedir(files);
    rmdir(folder->path);
}

void folder_load(struct folder *folder, const struct config *config, struct image *image)
{
    folder->file = notes_file_open(&folder->dir, config, image);
    folder->save_us = current_run.now_us;
}

void folder_leave(struct folder *folder)
{
    notes_file_close(folder->file);
    folder->file = NULL;
}

void folder_save(struct folder *folder, enum save_occasion occasion)
{
    struct save_outcome outcome;
    int64_t due_us = notes_file_save(folder->file, occasion, &outcome);
    folder->save_us = earlier(due_us, current_run.now_us + US_PER_S);
}
