/* The values that a read of the registers returns, and the mailboxes among them. */
#ifndef BRIDGE_MODBUS_REGISTERS_H
#define BRIDGE_MODBUS_REGISTERS_H

#include "bridge/modbus/commands.h"
#include "bridge/modbus/settings.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

#include <stdbool.h>
#include <stdint.h>

/*
 * ---- mailbox.c ----
 * The parameter mailboxes in the detail blocks. Each client address has its own. So clients that
 * rewrite theirs in every scan neither repeat nor overwrite each other's requests. For one thread.
 */

/* Beyond this many addresses, the one that has not written for longest is forgotten. */
#define MAILBOX_CLIENTS 16

struct mailboxes;

/* The arguments must outlive it. Returns NULL when out of memory. */
struct mailboxes *mailboxes_create(const struct modbus_settings *settings, struct image *image,
                                   const struct commands *commands);
void mailboxes_destroy(struct mailboxes *mailboxes);

/* Returns true if all of the write lies within one mailbox. */
bool mailboxes_cover(const struct register_write *write);

/* Applies such a write completely, or not at all. */
enum exception mailboxes_write(struct mailboxes *mailboxes, const struct register_write *write);

/* Puts that client's mailbox into a detail block. */
void mailboxes_read(struct mailboxes *mailboxes, const struct ip_address *client, size_t valve,
                    uint16_t *detail);

/* ---- registers.c ---- */

/* The sources of the values. The struct owns none of them. */
struct registers {
    struct image *image;
    struct journal *journal;
    struct commands *commands;
    bool low_word_first;
    struct mailboxes *mailboxes;
};

/* Takes one snapshot of each valve in the range. Unused addresses read 0. */
void registers_read(const struct registers *registers, const struct ip_address *client,
                    int64_t now_us, uint32_t address, uint32_t count, uint16_t *values);

#endif
