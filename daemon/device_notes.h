/*
 * The file devices.json in the state folder: each valve's struct device_memory, so that a restart
 * of the daemon ends no latched fault and hides no replaced device. Losing it stops nothing.
 */
#ifndef DAEMON_DEVICE_NOTES_H
#define DAEMON_DEVICE_NOTES_H

#include "daemon/state_dir.h"
#include "valve/image.h"

struct device_notes {
    struct device_memory saved[MAX_SLOT]; /* by the valve's index */
    bool is_behind;                       /* the file lacks some of that */
    int64_t next_save_us;
    bool has_warned;
};

/* Into the image, before the bus thread starts. */
void device_notes_load(struct device_notes *notes, const struct state_dir *dir,
                       struct image *image);

/* Does nothing unless the image differs from the file. May wait for the disk. */
void device_notes_save(struct device_notes *notes, const struct state_dir *dir,
                       const struct image *image);

#endif
