/* The writable registers. A write becomes requests to the safety rules. For one thread. */
#ifndef BRIDGE_MODBUS_COMMANDS_H
#define BRIDGE_MODBUS_COMMANDS_H

#include "base/net.h"
#include "bridge/modbus/late_writes.h"
#include "valve/image/image.h"

#include <modbus.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum exception {
    EXCEPTION_NONE = 0,
    EXCEPTION_FUNCTION = MODBUS_EXCEPTION_ILLEGAL_FUNCTION,
    EXCEPTION_ADDRESS = MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS,
    EXCEPTION_VALUE = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE,
    EXCEPTION_FAILURE = MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE,
    EXCEPTION_BUSY = MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY,
};

struct register_write {
    struct ip_address from;
    struct overtaking *overtaking; /* of its connection */
    int64_t at_us;
    uint32_t address;
    uint32_t count;
    uint16_t values[MODBUS_MAX_WRITE_REGISTERS];
    uint16_t kept_bits; /* of a mask write: these stay as they are, and are 0 in the value */
};

struct commands;

/* `image` must outlive it. Returns NULL when out of memory. */
struct commands *commands_create(struct image *image);
void commands_destroy(struct commands *commands);

/*
 * Applies the whole write, or else only the stops in it. `read_exception` is the caller's verdict
 * on the read in the same request. It is returned, unless nothing at all could be applied.
 */
enum exception commands_write(struct commands *commands, const struct register_write *write,
                              enum exception read_exception);

/*
 * The shortest command timeout of the valves that Modbus owns. All-stop, which has none, uses it
 * too.
 */
int64_t commands_shortest_timeout_us(const struct commands *commands);

/* A valve's command block as it was accepted. */
const uint16_t *commands_block(const struct commands *commands, size_t valve);

/* Whether Modbus holds the all-stop. */
bool commands_hold_all_stop(const struct commands *commands);

/* Finds the valve in a slot, counted from 0. Returns false if the slot is unused. */
bool commands_find_valve(const struct commands *commands, size_t slot_index, size_t *valve);

#endif
