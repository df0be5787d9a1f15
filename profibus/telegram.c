/* Encodes and decodes FDL telegrams. */
#include "profibus/telegram.h"

#include <string.h>

#define START_EMPTY 0x10
#define START_VARIABLE 0x68
#define START_FIXED 0xA2
#define START_TOKEN 0xDC
#define SHORT_ACKNOWLEDGEMENT 0xE5
#define END_BYTE 0x16

#define ADDRESS_EXTENDED 0x80U
#define HEADER_BYTES 3 /* destination, source and function */
#define TRAILER_BYTES 2
#define FIXED_PAYLOAD 8
#define VARIABLE_LEAD 4
#define TOKEN_BYTES 3

static uint8_t checksum(const uint8_t *bytes, size_t size)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < size; i++) {
        sum = (uint8_t)(sum + bytes[i]);
    }
    return sum;
}

static size_t lead_for(size_t payload)
{
    return payload == 0 || payload == FIXED_PAYLOAD ? 1 : VARIABLE_LEAD;
}

size_t telegram_length(size_t payload)
{
    return lead_for(payload) + HEADER_BYTES + payload + TRAILER_BYTES;
}

static uint8_t address_byte(uint8_t address, uint8_t sap)
{
    return sap != SAP_NONE ? address | ADDRESS_EXTENDED : address;
}

size_t telegram_encode(const struct telegram *telegram, uint8_t out[TELEGRAM_MAX_BYTES])
{
    size_t payload = telegram->size + (telegram->destination_sap != SAP_NONE ? 1U : 0) +
                     (telegram->source_sap != SAP_NONE ? 1U : 0);
    size_t lead = lead_for(payload);
    out[0] = payload == 0 ? START_EMPTY : START_FIXED;
    if (lead == VARIABLE_LEAD) {
        out[0] = out[3] = START_VARIABLE;
        out[1] = out[2] = (uint8_t)(HEADER_BYTES + payload);
    }
    size_t at = lead;
    out[at++] = address_byte(telegram->destination, telegram->destination_sap);
    out[at++] = address_byte(telegram->source, telegram->source_sap);
    out[at++] = telegram->function;
    if (telegram->destination_sap != SAP_NONE) {
        out[at++] = telegram->destination_sap;
    }
    if (telegram->source_sap != SAP_NONE) {
        out[at++] = telegram->source_sap;
    }
    memcpy(out + at, telegram->data, telegram->size);
    at += telegram->size;
    out[at] = checksum(out + lead, at - lead);
    out[at + 1] = END_BYTE;
    return at + TRAILER_BYTES;
}

/* `body` starts at the destination, and has `payload` bytes after its header. */
static enum decoding decode_body(const uint8_t *body, size_t payload, struct telegram *telegram)
{
    const uint8_t *next = body + HEADER_BYTES;
    const uint8_t *end = next + payload;
    size_t saps = (size_t)(body[0] >> 7) + (size_t)(body[1] >> 7);
    if (end[0] != checksum(body, HEADER_BYTES + payload) || end[1] != END_BYTE || saps > payload) {
        return DECODING_DAMAGED;
    }
    *telegram = (struct telegram){
        .destination = body[0] & FDL_BROADCAST,
        .source = body[1] & FDL_BROADCAST,
        .function = body[2],
        .size = payload - saps,
    };
    if ((body[0] & ADDRESS_EXTENDED) != 0) {
        telegram->destination_sap = *next++;
    }
    if ((body[1] & ADDRESS_EXTENDED) != 0) {
        telegram->source_sap = *next++;
    }
    memcpy(telegram->data, next, telegram->size);
    return DECODED;
}

static enum decoding decode_full(const uint8_t *bytes, size_t size, size_t lead, size_t payload,
                                 struct telegram *telegram, size_t *used)
{
    *used = lead + HEADER_BYTES + payload + TRAILER_BYTES;
    return size < *used ? DECODING_INCOMPLETE : decode_body(bytes + lead, payload, telegram);
}

static enum decoding decode_variable(const uint8_t *bytes, size_t size, struct telegram *telegram,
                                     size_t *used)
{
    if (size < VARIABLE_LEAD) {
        return DECODING_INCOMPLETE;
    }
    size_t length = bytes[1];
    if (bytes[2] != length || bytes[3] != START_VARIABLE || length < HEADER_BYTES ||
        length > HEADER_BYTES + TELEGRAM_MAX_DATA) {
        return DECODING_DAMAGED;
    }
    return decode_full(bytes, size, VARIABLE_LEAD, length - HEADER_BYTES, telegram, used);
}

static enum decoding decode_token(const uint8_t *bytes, size_t size, struct telegram *telegram,
                                  size_t *used)
{
    if (size < TOKEN_BYTES) {
        return DECODING_INCOMPLETE;
    }
    if (bytes[1] > FDL_MAX_ADDRESS || bytes[2] > FDL_MAX_ADDRESS) {
        return DECODING_DAMAGED;
    }
    *telegram = (struct telegram){TELEGRAM_TOKEN, bytes[1], .source = bytes[2]};
    *used = TOKEN_BYTES;
    return DECODED;
}

enum decoding telegram_decode(const uint8_t *bytes, size_t size, struct telegram *telegram,
                              size_t *used)
{
    if (size == 0) {
        return DECODING_INCOMPLETE;
    }
    switch (bytes[0]) {
    case START_EMPTY:
        return decode_full(bytes, size, 1, 0, telegram, used);
    case START_FIXED:
        return decode_full(bytes, size, 1, FIXED_PAYLOAD, telegram, used);
    case START_VARIABLE:
        return decode_variable(bytes, size, telegram, used);
    case START_TOKEN:
        return decode_token(bytes, size, telegram, used);
    case SHORT_ACKNOWLEDGEMENT:
        *telegram = (struct telegram){.kind = TELEGRAM_SHORT};
        *used = 1;
        return DECODED;
    default:
        return DECODING_STRAY;
    }
}

bool telegram_is_refusal(const struct telegram *reply)
{
    unsigned code = reply->function & FUNCTION_CODE;
    return reply->kind == TELEGRAM_FULL && code != REPLY_OK &&
           (code < REPLY_DATA || code > REPLY_URGENT_DATA);
}
