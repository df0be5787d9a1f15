/* Encodes and parses the lines of the Lawicel serial protocol ("slcan"). */
#ifndef CAN_LINK_SLCAN_H
#define CAN_LINK_SLCAN_H

#include "can/frame.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The longest line that slcan_encode writes, with its CR. */
#define SLCAN_LINE_SIZE 27

/* The longest line that is read: an extended frame with a timestamp, without its CR. */
#define SLCAN_TEXT_MAX 30

enum slcan_item {
    SLCAN_NOTHING, /* the line goes on */
    SLCAN_FRAME,
    SLCAN_DONE,    /* CR alone: a command was carried out */
    SLCAN_SENT,    /* z or Z: a frame was accepted */
    SLCAN_REFUSAL, /* BEL */
    SLCAN_COMMAND, /* such as O, C or S5, or the answer to one, such as V1013 */
    SLCAN_GARBAGE, /* a damaged or over-long line, reported once, at its end */
};

/* All zeros is a parser at the start of a line. */
struct slcan_parser {
    char text[SLCAN_TEXT_MAX + 1]; /* after SLCAN_COMMAND: the line, until the next call */
    size_t length;
    bool overlong;
};

/* Writes the frame's line, ended by CR and not by NUL, and returns its length. */
size_t slcan_encode(const struct frame *frame, char out[SLCAN_LINE_SIZE]);

/*
 * Takes the next byte of the stream. `frame` is written only for SLCAN_FRAME, with its unused data
 * as zeros. Lines end with CR, LF or both; hex has either case; a timestamp is dropped.
 */
enum slcan_item slcan_parse(struct slcan_parser *parser, char byte, struct frame *frame);

/* The digit of the S command for a bit rate, or -1 if the protocol has none. */
int slcan_bitrate_code(uint32_t bitrate);

#endif
