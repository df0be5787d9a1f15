/* Parses and formats the lines of can-utils' candump, in its log and its screen format. */
#ifndef CAN_CANDUMP_H
#define CAN_CANDUMP_H

#include "can/frame.h"

#include <stddef.h>

/* An interface's name has 15 characters at most. */
#define CANDUMP_NAME_SIZE 16
#define CANDUMP_FRAME_SIZE 26
#define CANDUMP_LINE_SIZE 72

#define CANDUMP_NO_TIME INT64_MIN

struct candump_entry {
    int64_t time_us; /* as the line has it: mostly since 1970; or CANDUMP_NO_TIME */
    char interface[CANDUMP_NAME_SIZE];
    struct frame frame;
};

enum candump_line {
    CANDUMP_FRAME,
    CANDUMP_BLANK,   /* or a comment */
    CANDUMP_FOREIGN, /* an error frame, or CAN FD */
    CANDUMP_GARBAGE,
};

/* `line` has no line end. `entry` is valid only for CANDUMP_FRAME. */
enum candump_line candump_parse(const char *line, struct candump_entry *entry);

/* The interface name for a bus in a log: its name, shortened, with '_' for other characters. */
void candump_name(const char *bus_name, char out[CANDUMP_NAME_SIZE]);

/* "210#0F000010", and "710#R1" for a remote frame. */
void candump_format_frame(const struct frame *frame, char out[CANDUMP_FRAME_SIZE]);

/* A line of a log, with its newline. Returns its length. */
size_t candump_format(const struct candump_entry *entry, char out[CANDUMP_LINE_SIZE]);

#endif
