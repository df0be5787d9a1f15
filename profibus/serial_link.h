/*
 * The link to one RS-485 line, kept open for as long as the program runs. Like a CAN link, it has a
 * thread that opens and closes the port. Every call but the first two belongs to the bus thread,
 * and neither blocks nor allocates. It asks for a telegram only when the last one has left.
 */
#ifndef PROFIBUS_SERIAL_LINK_H
#define PROFIBUS_SERIAL_LINK_H

#include "can/link/link.h"

struct serial_client {
    void *context;
    void (*received)(void *context, const uint8_t *bytes, size_t size, int64_t now_us);
    /* When `next_bytes` may have something. */
    int64_t (*next_us)(void *context);
    /* A whole telegram, or 0 bytes. `out` has room for the longest. */
    size_t (*next_bytes)(void *context, uint8_t *out, int64_t now_us);
    void (*state_changed)(void *context, enum link_state state, int64_t now_us);
};

struct serial_link;

/* Returns at once, whether or not the port is there. NULL when out of memory or descriptors. */
struct serial_link *serial_link_open(const char *bus_name, const struct link_address *address,
                                     uint32_t bitrate, const struct serial_client *client);

/* Waits a moment for the last telegram to leave. `link` may be NULL. */
void serial_link_close(struct serial_link *link);

/* Readable when serial_link_receive has work. It stays the same across outages. */
int serial_link_fd(const struct serial_link *link);
void serial_link_receive(struct serial_link *link, int64_t now_us);

/* Returns when it must be called again, or NEVER. */
int64_t serial_link_transmit(struct serial_link *link, int64_t now_us);

struct link_counters serial_link_counters(const struct serial_link *link);

#endif
