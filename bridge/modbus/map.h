/* The register map, as data. Users' programs depend on it: add to it, and move nothing. */
#ifndef BRIDGE_MODBUS_MAP_H
#define BRIDGE_MODBUS_MAP_H

#include <stdint.h>

#define MAP_VERSION 1
#define MAP_CHECK_PATTERN 0x12345678
#define MAP_END 60000 /* the first address that cannot be read */
#define MAP_LONGEST_BLOCK 100
#define MAP_COMMAND_LENGTH 4
#define MAP_RECENT_ERRORS 8
#define MAP_MAILBOX_LENGTH 16
#define MAP_OLD_VALUE INT16_MIN

enum command_bit {
    COMMAND_MODE_BITS = 0x000F,
    COMMAND_RESET = 1 << 8,
    COMMAND_TRIGGER = 1 << 9,
};

enum status_bit {
    STATUS_MODE_SHIFT = 4,
    STATUS_TARGET_REACHED = 1 << 8,
    STATUS_RAMP_RUNNING = 1 << 9,
    STATUS_PRESSURE_CONTROL = 1 << 10,
    STATUS_WARNING = 1 << 11,
    STATUS_LOCAL_CONTROL = 1 << 12,
    STATUS_REFUSED = 1 << 13,
    STATUS_READY = 1 << 14,
    STATUS_CHANGED_OVER = 1 << 15,
};

enum gateway_bit {
    GATEWAY_MQTT_CONNECTED = 1 << 0,
    GATEWAY_STORING = 1 << 1,
    GATEWAY_ALL_STOP = 1 << 2,
    GATEWAY_SPARKPLUG_ONLINE = 1 << 3,
};

enum error_bit {
    ERROR_STILL_ACTIVE = 1 << 15,
};

enum mailbox_operation {
    MAILBOX_READ = 1,
    MAILBOX_WRITE_VALUE,
    MAILBOX_WRITE_RAW,
};

/* By rising address, up to BLOCK_DETAIL. */
enum map_block_id {
    BLOCK_GATEWAY,
    BLOCK_BUS,
    BLOCK_CONTROL,
    BLOCK_COMMAND,
    BLOCK_STATUS,
    BLOCK_DETAIL,
    BLOCK_ERROR, /* within a detail block, from whose start its address counts */
    BLOCK_COUNT,
};

struct map_block {
    const char *name;
    uint32_t address; /* of the first */
    uint32_t length;
    uint32_t count; /* they follow each other: one for each bus, slot or error */
};

enum map_format {
    FORMAT_UINT16,
    FORMAT_INT16, /* a valve's value, in its quantity's steps */
    FORMAT_UINT32,
    FORMAT_FLOAT32, /* a valve's value, in its quantity's unit */
};

enum map_access {
    ACCESS_READ,
    ACCESS_WRITE,
    ACCESS_READ_WRITE,
};

enum map_field_id {
    FIELD_MAP_VERSION,
    FIELD_ALIVE,
    FIELD_CHECK_PATTERN,
    FIELD_VALVES_CONFIGURED,
    FIELD_VALVES_ONLINE,
    FIELD_VALVES_STOPPED,
    FIELD_GATEWAY_FLAGS,
    FIELD_UPTIME,

    FIELD_BUS_STATE,
    FIELD_BUS_LOAD,
    FIELD_FRAMES_SENT,
    FIELD_FRAMES_RECEIVED,
    FIELD_FRAMES_IGNORED,
    FIELD_RECEIVE_DROPS,
    FIELD_TRANSMIT_DROPS,
    FIELD_BUS_ERRORS,
    FIELD_OUTAGES,
    FIELD_CYCLES_SKIPPED,

    FIELD_KEEP_ALIVE,
    FIELD_ALL_STOP,

    FIELD_COMMAND,
    FIELD_VALUE_1,
    FIELD_VALUE_2,
    FIELD_OPTIONS,

    FIELD_STATUS,
    FIELD_ACTUAL_1,
    FIELD_ACTUAL_2,
    FIELD_CAUSE,

    FIELD_ACTUAL_1_FLOAT,
    FIELD_ACTUAL_2_FLOAT,
    FIELD_SENT_1,
    FIELD_SENT_2,
    FIELD_STATUS_WORD,
    FIELD_FEEDBACK_AGE,
    FIELD_CURRENT_CODE,
    FIELD_ACTIVE_ERRORS,
    FIELD_TYPE,
    FIELD_ERROR_TOTAL,
    FIELD_REFUSAL,
    FIELD_TEMPERATURE,
    FIELD_INPUTS,
    FIELD_CHANGEOVER,

    FIELD_REQUEST_OPERATION,
    FIELD_REQUEST_INDEX,
    FIELD_REQUEST_SUB,
    FIELD_REQUEST_VALUE,
    FIELD_REQUEST_RAW,
    FIELD_REQUEST_NUMBER,
    FIELD_REPLY_NUMBER,
    FIELD_REPLY_OUTCOME,
    FIELD_REPLY_VALUE,
    FIELD_REPLY_RAW,
    FIELD_REPLY_ABORT_CODE,

    FIELD_ERROR_SEQ,
    FIELD_ERROR_TIME,
    FIELD_ERROR_CODE,
    FIELD_ERROR_CLASS,
    FIELD_ERROR_FLAGS,
    FIELD_COUNT,
};

/* What a valve must have for a field to mean something. */
enum map_need {
    NEEDS_NOTHING,
    NEEDS_VALUE_1, /* the field has that value's unit, and its name in place of the digit */
    NEEDS_VALUE_2,
    NEEDS_ACTUAL_1, /* the same for an actual value, which need not have a command */
    NEEDS_ACTUAL_2,
    NEEDS_COMMANDS,
    NEEDS_OPTIONS,
    NEEDS_LIVE_VALUES,
    NEEDS_CHANGEOVER,
};

/* The server, `valvectl map` and the table in docs/tags.md all follow these rows. */
struct map_field {
    enum map_block_id block;
    uint32_t offset;
    enum map_format format;
    enum map_access access;
    const char *name; /* unique among the gateway's, a bus's or a valve's fields */
    const char *meaning;
    enum map_need need;
    const char *unit;        /* NULL for none */
    uint32_t steps_per_unit; /* 0 counts as 1 */
};

extern const struct map_block map_blocks[BLOCK_COUNT];
extern const struct map_field map_fields[FIELD_COUNT];

static inline uint32_t map_block_end(const struct map_block *block)
{
    return block->address + block->length * block->count;
}

/* The address of a field in the first block of its kind. */
static inline uint32_t map_address(enum map_field_id field)
{
    return map_blocks[map_fields[field].block].address + map_fields[field].offset;
}

#endif
