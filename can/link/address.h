/* Parses the `link` key of the configuration, which says how a bus is reached. */
#ifndef CAN_LINK_ADDRESS_H
#define CAN_LINK_ADDRESS_H

#include "base/net.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINK_DEVICE_SIZE 512
#define LINK_DEFAULT_BAUD 115200U

enum link_kind {
    LINK_SOCKETCAN,
    LINK_SLCAN_SERIAL,
    LINK_SLCAN_TCP,
    LINK_REPLAY,
    LINK_RS485, /* for PROFIBUS */
};

struct link_address {
    enum link_kind kind;
    char device[LINK_DEVICE_SIZE]; /* the interface's name, or the path of a serial port or a log */
    struct endpoint endpoint;      /* LINK_SLCAN_TCP */
    uint32_t baud;                 /* LINK_SLCAN_SERIAL: from DEVICE@BAUD, or the default */
    bool listens_only;             /* no frame is ever sent; set from the bus's role */
};

static inline bool link_is_on_serial_port(const struct link_address *address)
{
    return address->kind == LINK_SLCAN_SERIAL || address->kind == LINK_RS485;
}

/* False, with what is wrong and what would be right in `why`. A relative path stays relative. */
bool link_address_parse(const char *text, struct link_address *address, char *why, size_t size);

/* False, with the rates that the link can do in `why`. */
bool link_bitrate_check(const struct link_address *address, uint32_t bitrate, char *why,
                        size_t size);

#endif
