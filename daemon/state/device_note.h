/* The note on one device, and how it is matched to an entry of a changed configuration. */
#ifndef DAEMON_STATE_DEVICE_NOTE_H
#define DAEMON_STATE_DEVICE_NOTE_H

#include "config/config.h"
#include "valve/status.h"

#include <jansson.h>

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
