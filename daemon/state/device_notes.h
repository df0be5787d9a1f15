/*
 * The text of devices.json: each device's struct device_memory, so that a restart of the daemon
 * ends no latched fault and hides no replaced device, however the configuration has changed.
 * Nothing here makes a system call.
 */
#ifndef DAEMON_STATE_DEVICE_NOTES_H
#define DAEMON_STATE_DEVICE_NOTES_H

#include "config/config.h"
#include "valve/image/image.h"

/* What an earlier run has left. */
struct notes_source {
    const char *boot; /* machine_boot_id of now: a reboot ends every latch */
    const char *text; /* NULL if there is no file */
    size_t size;
    const char
        *why_unknown; /* if not NULL, why a latch may be missing: every valve is latched with it */
};

struct device_notes;

/*
 * Puts the memories into the image, before the plant is created. `config` must outlive the notes.
 * If the text is damaged, every valve is latched. Returns NULL when out of memory.
 */
struct device_notes *device_notes_create(const struct config *config,
                                         const struct notes_source *source, struct image *image);
void device_notes_destroy(struct device_notes *notes);

bool device_notes_were_damaged(const struct device_notes *notes);

/* Takes the memories as the image has them now. Returns true if one has changed. */
bool device_notes_update(struct device_notes *notes, const struct image *image);

/* Of a configured valve, as last taken. */
bool device_notes_is_latched(const struct device_notes *notes, size_t valve);

/* Whether it has a note of a device that the configuration no longer has. */
bool device_notes_has_absent(const struct device_notes *notes);

/* The text for the next run, for the caller to free. Returns NULL when out of memory. */
char *device_notes_print(const struct device_notes *notes);

#endif
