/* The values that a read of the registers returns. */
#ifndef BRIDGE_MODBUS_REGISTERS_H
#define BRIDGE_MODBUS_REGISTERS_H

#include "bridge/modbus/commands.h"
#include "bridge/modbus/mailbox.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

#include <stdbool.h>
#include <stdint.h>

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
