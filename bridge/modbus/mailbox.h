/*
 * The parameter mailboxes in the detail blocks. Each client address has its own. So clients that
 * rewrite theirs in every scan neither repeat nor overwrite each other's requests. For one thread.
 */
#ifndef BRIDGE_MODBUS_MAILBOX_H
#define BRIDGE_MODBUS_MAILBOX_H

#include "bridge/modbus/commands.h"
#include "bridge/modbus/settings.h"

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

#endif
