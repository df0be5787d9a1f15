/* The telegrams of the PROFIBUS data link layer (FDL), and their bytes. */
#ifndef PROFIBUS_TELEGRAM_H
#define PROFIBUS_TELEGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TELEGRAM_MAX_BYTES 255
#define TELEGRAM_MAX_DATA 246 /* with its service access points */
#define TELEGRAM_BITS_PER_BYTE 11

#define FDL_MAX_ADDRESS 126
#define FDL_BROADCAST 127

/* No service that a DP master uses has this number. */
#define SAP_NONE 0

/* The function byte. */
#define FUNCTION_REQUEST 0x40U
#define FUNCTION_COUNT_BIT 0x20U
#define FUNCTION_COUNT_VALID 0x10U
#define FUNCTION_CODE 0x0FU

enum fdl_request {
    FDL_SEND = 6, /* with no acknowledgement */
    FDL_STATUS = 9,
    FDL_EXCHANGE = 13,
};

enum reply_code {
    REPLY_OK = 0,
    REPLY_NO_SERVICE = 3,
    REPLY_DATA = 8,
    REPLY_NO_DATA = 9,
    REPLY_URGENT_DATA = 10, /* from a DP slave: its diagnosis has changed */
};

enum telegram_kind {
    TELEGRAM_FULL,
    TELEGRAM_SHORT, /* the one byte that acknowledges: it has no address and no checksum */
    TELEGRAM_TOKEN, /* two addresses, and no checksum */
};

struct telegram {
    enum telegram_kind kind;
    uint8_t destination;
    uint8_t source;
    uint8_t function;
    uint8_t destination_sap;
    uint8_t source_sap;
    size_t size;
    uint8_t data[TELEGRAM_MAX_DATA];
};

/* Encodes a TELEGRAM_FULL in the shortest form that it fits. Returns the number of bytes. */
size_t telegram_encode(const struct telegram *telegram, uint8_t out[TELEGRAM_MAX_BYTES]);

/* The length of a telegram with that many bytes of service access points and data. */
size_t telegram_length(size_t payload);

enum decoding {
    DECODED,
    DECODING_INCOMPLETE,
    DECODING_STRAY,   /* no telegram starts with that byte */
    DECODING_DAMAGED, /* its length, checksum or end is wrong */
};

/* Reads the telegram that `bytes` start with. If DECODED, it has taken `*used` of them. */
enum decoding telegram_decode(const uint8_t *bytes, size_t size, struct telegram *telegram,
                              size_t *used);

/* True for a reply that says that the request was not taken. */
bool telegram_is_refusal(const struct telegram *reply);

#endif
