/* Reads one bus's frames from a candump file of any size, in any text encoding. */
#ifndef CAN_CANDUMP_FILE_H
#define CAN_CANDUMP_FILE_H

#include "can/candump.h"

#include <stdio.h>

/* Callers may read the counts and `has_times`. */
struct candump_file {
    FILE *stream;
    char interface[CANDUMP_NAME_SIZE];
    bool has_times;
    bool has_deltas; /* each time counts from the line before, as with -td */
    int64_t time_us;
    bool was_carriage_return;
    uint64_t line;

    uint64_t frames;
    uint64_t other_frames; /* of other interfaces, error frames, and CAN FD */
    uint64_t bad_lines;
    uint64_t first_bad_line;
};

/*
 * Chooses the interface that is named after the bus if the file's first megabyte has one, and
 * otherwise its first. Returns NULL, or a static text on what is wrong, with errno set or 0.
 */
const char *candump_file_open(struct candump_file *file, const char *path, const char *bus_name);
void candump_file_close(struct candump_file *file);

/* False at the end. A frame without a time comes 1 ms after the one before. */
bool candump_file_next(struct candump_file *file, struct candump_entry *entry);

/* Says what has been skipped so far. False if nothing has. */
bool candump_file_skipped(const struct candump_file *file, char *out, size_t size);

#endif
