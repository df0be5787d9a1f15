/*
 * The text of devices.json: each device's struct device_memory, so that a restart of the daemon
 * ends no latched fault and hides no replaced device, however the configuration has changed.
 * Nothing here makes a system call.
 */
#ifndef DAEMON_STATE_DEVICE_NOTES_H
#define DAEMON_STATE_DEVICE_NOTES_H

#include "config/config.h"
#include "valve/image/image.h"
#include "valve/status.h"

#include <jansson.h>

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

/*
 * ---- note_matching.c ----
 * The note on one device, and how it is matched to an entry of a changed configuration.
 */

/* How the configuration described a device. Version 0.1.0 noted only the name. */
struct device_entry {
    char name[NAME_SIZE];
    char type[NAME_SIZE];
    char bus[NAME_SIZE]; /* empty if the numbers below are not known */
    uint32_t link;       /* a digest of the bus's `link` */
    uint32_t address;
    uint32_t slot;
};

struct device_note {
    struct device_entry entry;
    struct device_memory memory;
};

struct device_entry device_entry_of(const struct config *config, size_t valve);

/* Returns true if both have the same address on the same link. */
bool device_entry_has_place_of(const struct device_entry *a, const struct device_entry *b);

#define MAX_SIMILARITY 15

/* Returns 0 if nothing suggests that both describe the same device. More evidence gives more. */
unsigned device_entry_similarity(const struct device_entry *a, const struct device_entry *b);

/* Returns true if both have the same place and bus name, and the same name or slot as well. */
bool device_entry_is_surely(const struct device_entry *a, const struct device_entry *b);

/* Returns true if the type of `noted` is that of `entry`, or is not known. */
bool device_entry_may_have_type_of(const struct device_entry *noted,
                                   const struct device_entry *entry);

/* Returns false if it is damaged. */
bool device_note_read(struct device_note *note, const char *name, const json_t *json);

/* Returns NULL when out of memory. */
json_t *device_note_describe(const struct device_note *note);

#endif
