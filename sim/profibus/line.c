/* Finds and builds the telegrams of a simulated PROFIBUS line. */
#include "sim/profibus/line.h"

#include <string.h>

#define START_NO_DATA 0x10
#define START_VARIABLE 0x68
#define START_EIGHT_BYTES 0xA2
#define START_TOKEN 0xDC
#define END 0x16

#define HAS_SAP 0x80U
#define HEAD_BYTES 3U /* destination, source and function */
#define MAX_LENGTH 249

/* The bytes before the head. */
static size_t opening_of(uint8_t start)
{
    return start == START_VARIABLE ? 4 : 1;
}

/* The size of the telegram that these bytes begin, as far as they show it. 0 if they begin none. */
static size_t expected_size(const struct sim_bytes *heard)
{
    const uint8_t *bytes = heard->bytes;
    switch (bytes[0]) {
    case START_NO_DATA:
        return 6;
    case START_EIGHT_BYTES:
        return 14;
    case START_TOKEN:
        return 3;
    case START_VARIABLE:
        break;
    default:
        return 0;
    }
    if (heard->size < 4) {
        return 4;
    }
    bool is_sound = bytes[1] == bytes[2] && bytes[3] == START_VARIABLE && bytes[1] > HEAD_BYTES &&
                    bytes[1] <= MAX_LENGTH;
    return is_sound ? bytes[1] + 6U : 0;
}

static uint8_t sum_of(const uint8_t *bytes, size_t size)
{
    unsigned sum = 0;
    for (size_t i = 0; i < size; i++) {
        sum += bytes[i];
    }
    return (uint8_t)sum;
}

static bool read_telegram(const struct sim_bytes *heard, struct sim_telegram *telegram)
{
    const uint8_t *at = heard->bytes + opening_of(heard->bytes[0]);
    const uint8_t *end = heard->bytes + heard->size - 2;
    if (heard->bytes[0] == START_TOKEN || end[1] != END ||
        end[0] != sum_of(at, (size_t)(end - at))) {
        return false;
    }
    bool has_destination_sap = (at[0] & HAS_SAP) != 0;
    bool has_source_sap = (at[1] & HAS_SAP) != 0;
    telegram->destination = (uint8_t)(at[0] & ~HAS_SAP);
    telegram->source = (uint8_t)(at[1] & ~HAS_SAP);
    telegram->function = at[2];
    at += HEAD_BYTES;
    if (end - at < has_destination_sap + has_source_sap) {
        return false;
    }
    telegram->destination_sap = has_destination_sap ? *at++ : SIM_NO_SAP;
    telegram->source_sap = has_source_sap ? *at++ : SIM_NO_SAP;
    telegram->size = (size_t)(end - at);
    memcpy(telegram->data, at, telegram->size);
    return true;
}

bool sim_line_hear(struct sim_line *line, uint8_t byte, struct sim_telegram *telegram)
{
    struct sim_bytes *heard = &line->heard;
    heard->bytes[heard->size++] = byte;
    size_t size = expected_size(heard);
    if (heard->size < size) {
        return false;
    }
    bool is_sound = size > 0 && read_telegram(heard, telegram);
    heard->size = 0;
    return is_sound;
}

void sim_line_say(struct sim_line *line, const struct sim_bytes *bytes)
{
    if (line->said_size + bytes->size > sizeof line->said) {
        line->said_size = 0;
    }
    memcpy(line->said + line->said_size, bytes->bytes, bytes->size);
    line->said_size += bytes->size;
}

size_t sim_line_take(struct sim_line *line, uint8_t *out, size_t max)
{
    size_t size = line->said_size < max ? line->said_size : max;
    memcpy(out, line->said, size);
    line->said_size -= size;
    memmove(line->said, line->said + size, line->said_size);
    return size;
}

static uint8_t start_for(size_t length)
{
    if (length == HEAD_BYTES) {
        return START_NO_DATA;
    }
    return length == HEAD_BYTES + 8 ? START_EIGHT_BYTES : START_VARIABLE;
}

struct sim_bytes sim_telegram_bytes(const struct sim_telegram *telegram)
{
    bool has_saps = telegram->destination_sap != SIM_NO_SAP;
    size_t length = HEAD_BYTES + (has_saps ? 2 : 0) + telegram->size;
    uint8_t start = start_for(length);
    struct sim_bytes out = {opening_of(start), {start, (uint8_t)length, (uint8_t)length, start}};
    const uint8_t *head = out.bytes + out.size;
    out.bytes[out.size++] = (uint8_t)(telegram->destination | (has_saps ? HAS_SAP : 0));
    out.bytes[out.size++] = (uint8_t)(telegram->source | (has_saps ? HAS_SAP : 0));
    out.bytes[out.size++] = telegram->function;
    if (has_saps) {
        out.bytes[out.size++] = (uint8_t)telegram->destination_sap;
        out.bytes[out.size++] = (uint8_t)telegram->source_sap;
    }
    memcpy(out.bytes + out.size, telegram->data, telegram->size);
    out.size += telegram->size;
    out.bytes[out.size++] = sum_of(head, length);
    out.bytes[out.size++] = END;
    return out;
}
