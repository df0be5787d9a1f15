/* Compares a backup with the device: what `diff` shows, and what `restore` checks first. */
#ifndef CLI_COMMAND_COMPARISON_H
#define CLI_COMMAND_COMPARISON_H

#include "cli/command/parameter_client.h"
#include "config/backup.h"

/* Whether a restore writes a difference, or else why not. */
enum verdict {
    VERDICT_APPLIES,
    VERDICT_OTHER_CALIBRATION,
    VERDICT_CUT,        /* the backup has the beginning of the device's text */
    VERDICT_MAY_BE_CUT, /* the device has another text */
};

struct difference {
    const struct backup_entry *entry;
    json_t *reply; /* the daemon's: the row, the device's value, and `wanted` */
    enum verdict verdict;
};

struct comparison {
    const char *valve;
    const char *path;
    struct backup *backup;
    double nominal_bar; /* the backup's; 0 if it has none */
    bool has_serials;   /* both the backup and the device have one */
    bool is_moving;
    bool is_for_restore;
    size_t compared;
    json_t *lacking; /* the names of those that this device does not have */
    json_t *unread;  /* `name` and `error` of those that it may have, but did not give */
    size_t count;
    struct difference *differences; /* in the order in which they are to be written */
};

/* For `COMMAND VALVE FILE`. Returns the exit status, and has told the user unless that is 0. */
int comparison_make(struct session *session, const struct arguments *arguments, bool is_for_restore,
                    struct comparison *comparison);

/* Call this after every comparison_make. */
void comparison_free(struct comparison *comparison);

/* The request that writes an entry. */
json_t *comparison_request(const struct comparison *comparison, const struct backup_entry *entry);

size_t comparison_count(const struct comparison *comparison, enum verdict verdict);

/* Returns false after a complaint, if some parameters could not be compared. */
bool comparison_check_whole(const struct comparison *comparison);

/* Prints the differences as a table, and what is left alone; or all as JSON, taking over `more`. */
void comparison_print(const struct comparison *comparison);
void comparison_print_json(const struct comparison *comparison, json_t *more);

#endif
