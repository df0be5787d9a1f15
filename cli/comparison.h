/* A backup beside the device: what `diff` shows, and what `restore` checks before it writes. */
#ifndef CLI_COMPARISON_H
#define CLI_COMPARISON_H

#include "cli/parameter.h"
#include "config/backup.h"

struct difference {
    const struct backup_entry *entry;
    json_t *reply;    /* to the comparison: the row, the device's value, and `wanted` */
    bool is_restored; /* not so if it is another device's calibration */
};

struct comparison {
    const char *valve;
    const char *path;
    struct backup *backup;
    double nominal_bar; /* the backup's; 0 if it has none */
    bool has_serials;   /* both the backup and the device */
    bool is_moving;
    size_t compared;
    json_t *lacking; /* the names of those that this device does not have */
    size_t count;
    struct difference *differences; /* in the order in which they are to be written */
};

/* For `COMMAND VALVE FILE`. Gives the exit status, and has told the user unless that is 0. */
int comparison_make(struct session *session, const struct arguments *arguments,
                    struct comparison *comparison);

/* After every comparison_make. */
void comparison_free(struct comparison *comparison);

/* The request that writes an entry. */
json_t *comparison_request(const struct comparison *comparison, const struct backup_entry *entry);

size_t comparison_count_restored(const struct comparison *comparison);

/* The differences as a table, and what is left alone; or all of it as JSON, which takes `more`. */
void comparison_print(const struct comparison *comparison);
void comparison_print_json(const struct comparison *comparison, json_t *more);

#endif
