/* Reads a backup of a valve's parameters. docs/parameters/README.md has the format. */
#ifndef CONFIG_BACKUP_H
#define CONFIG_BACKUP_H

#include "config/yaml/tree.h"
#include "valve/parameter/entry.h"
#include "valve/spec.h"

#define BACKUP_FORMAT 1

/* Version 0.1.0 cut texts to this length. A whole text of this length is therefore given as raw. */
#define BACKUP_CUT_LENGTH 64

/* Its texts belong to the tree that it was read from. */
struct backup_entry {
    const char *name;
    const char *text;
    enum entry_form form;
    unsigned line;
};

struct backup {
    const char *type;
    struct product product; /* zeros where it names none */
    uint32_t serial;        /* 0 if the device had none */
    size_t count;
    struct backup_entry *entries; /* settings, and then calibration */
    struct tree *tree;
};

/* Checks the form only. NULL after writing each mistake to `report`, as `FILE:LINE: ...`. */
struct backup *backup_load(const char *path, FILE *report);

/* Takes NULL. */
void backup_free(struct backup *backup);

/* One `name: value` of a backup or of `parameters`. False after a mistake. */
bool backup_read_entry(struct report *report, const struct child *child,
                       struct backup_entry *entry);

#endif
