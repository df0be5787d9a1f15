/* Parses Modbus requests, and passes each to the registers that it addresses. */
#include "bridge/modbus/protocol.h"

#include "base/array.h"
#include "bridge/modbus/map.h"

#include <string.h>

/* ---- Function 43/14, Read Device Identification, which libmodbus does not have ---- */

#define MEI_DEVICE_IDENTIFICATION 0x0E
#define REQUEST_SIZE 3
#define CONFORMITY_REGULAR_AND_INDIVIDUAL 0x82
#define HEADER_SIZE 7
#define OBJECT_COUNT_AT 6

enum access {
    ACCESS_BASIC = 1,
    ACCESS_REGULAR,
    ACCESS_EXTENDED,
    ACCESS_INDIVIDUAL,
};

enum object {
    OBJECT_VENDOR = 0,
    OBJECT_PRODUCT_CODE = 1,
    OBJECT_REVISION = 2,
    OBJECT_PRODUCT_NAME = 4,
    OBJECT_APPLICATION_NAME = 6,
};

/* All objects together fit easily into one reply, so "more follows" is never needed. */
static void append(struct answer *answer, size_t id, const char *text)
{
    uint8_t *out = answer->identity.pdu + answer->identity.size;
    size_t length = strnlen(text, NAME_SIZE - 1);
    out[0] = (uint8_t)id;
    out[1] = (uint8_t)length;
    memcpy(out + 2, text, length);
    answer->identity.size += 2 + length;
    answer->identity.pdu[OBJECT_COUNT_AT]++;
}

/* `data` follows the function code. Fills `answer->identity`, unless it returns an exception. */
static enum exception identify_answer(const char *gateway_name, const uint8_t *data, size_t size,
                                      struct answer *answer)
{
    const char *const objects[] = {
        [OBJECT_VENDOR] = "valvegate",
        [OBJECT_PRODUCT_CODE] = "valvegate",
        [OBJECT_REVISION] = VALVEGATE_VERSION,
        [OBJECT_PRODUCT_NAME] = "Gateway for hydraulic valves",
        [OBJECT_APPLICATION_NAME] = gateway_name,
    };
    if (size > 0 && data[0] != MEI_DEVICE_IDENTIFICATION) {
        return EXCEPTION_FUNCTION;
    }
    if (size != REQUEST_SIZE || data[1] < ACCESS_BASIC || data[1] > ACCESS_INDIVIDUAL) {
        return EXCEPTION_VALUE;
    }
    uint8_t access = data[1];
    size_t first = data[2];
    size_t end = access == ACCESS_BASIC ? OBJECT_REVISION + 1 : ARRAY_LENGTH(objects);
    bool known = first < end && objects[first] != NULL;
    if (access == ACCESS_INDIVIDUAL) {
        if (!known) {
            return EXCEPTION_ADDRESS;
        }
        end = first + 1;
    }

    const uint8_t header[HEADER_SIZE] = {FUNCTION_IDENTIFY, MEI_DEVICE_IDENTIFICATION, access,
                                         CONFORMITY_REGULAR_AND_INDIVIDUAL};
    memcpy(answer->identity.pdu, header, sizeof header);
    answer->identity.size = sizeof header;
    for (size_t id = known ? first : 0; id < end; id++) {
        if (objects[id] != NULL) {
            append(answer, id, objects[id]);
        }
    }
    return EXCEPTION_NONE;
}

/* ---- Requests ---- */

/* An address and a quantity, or an address and a value. */
#define PAIR_SIZE 4
#define MASK_WRITE_SIZE 6

/* A request. `data` begins after its function code. */
struct call {
    const struct registers *registers;
    const struct peer *peer;
    struct arrival arrival;
    const uint8_t *data;
    size_t size;
};

enum framing protocol_frame(const uint8_t *bytes, size_t available, size_t *size)
{
    if (available < MBAP_LENGTH_END) {
        return FRAMING_PARTIAL;
    }
    *size = MBAP_LENGTH_END + (size_t)word_at(bytes + MBAP_LENGTH_AT);
    if (word_at(bytes + MBAP_PROTOCOL_AT) != 0 || *size <= MBAP_SIZE ||
        *size > MODBUS_TCP_MAX_ADU_LENGTH) {
        return FRAMING_BAD;
    }
    return available >= *size ? FRAMING_WHOLE : FRAMING_PARTIAL;
}

static enum exception check_read(const struct call *call)
{
    uint32_t count = word_at(call->data + 2);
    if (count < 1 || count > MODBUS_MAX_READ_REGISTERS) {
        return EXCEPTION_VALUE;
    }
    return word_at(call->data) + count <= MAP_END ? EXCEPTION_NONE : EXCEPTION_ADDRESS;
}

static void read_range(const struct call *call, struct answer *answer)
{
    registers_read(call->registers, &call->peer->address, call->arrival.now_us, word_at(call->data),
                   word_at(call->data + 2), answer->registers);
}

/* An address, a quantity, a byte count and the values, which must all agree with the size. */
static bool parse_values(const uint8_t *data, size_t size, struct register_write *write)
{
    if (size <= PAIR_SIZE) {
        return false;
    }
    size_t count = word_at(data + 2);
    const uint8_t *values = data + PAIR_SIZE + 1;
    if (count < 1 || count > MODBUS_MAX_WRITE_REGISTERS || data[PAIR_SIZE] != 2 * count ||
        size != PAIR_SIZE + 1 + 2 * count) {
        return false;
    }
    write->address = word_at(data);
    write->count = (uint32_t)count;
    for (size_t i = 0; i < count; i++) {
        write->values[i] = word_at(values + 2 * i);
    }
    return true;
}

static bool parse_write(const struct call *call, uint8_t function, struct register_write *write)
{
    const uint8_t *data = call->data;
    if (function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS) {
        return parse_values(data, call->size, write);
    }
    if (function == MODBUS_FC_WRITE_AND_READ_REGISTERS) {
        return call->size > PAIR_SIZE &&
               parse_values(data + PAIR_SIZE, call->size - PAIR_SIZE, write);
    }
    bool masks = function == MODBUS_FC_MASK_WRITE_REGISTER;
    if (call->size != (masks ? MASK_WRITE_SIZE : PAIR_SIZE)) {
        return false;
    }
    write->address = word_at(data);
    write->count = 1;
    write->kept_bits = masks ? word_at(data + 2) : 0;
    write->values[0] = (uint16_t)(word_at(data + call->size - 2) & ~write->kept_bits);
    return true;
}

static enum exception answer_write(const struct call *call, uint8_t function, struct answer *answer)
{
    if (!call->peer->may_write) {
        return EXCEPTION_FUNCTION;
    }
    struct register_write write = {.from = call->peer->address,
                                   .overtaking = call->arrival.overtaking,
                                   .at_us = call->arrival.began_us};
    if (!parse_write(call, function, &write)) {
        return EXCEPTION_VALUE;
    }
    bool reads = function == MODBUS_FC_WRITE_AND_READ_REGISTERS;
    enum exception read_exception = reads ? check_read(call) : EXCEPTION_NONE;
    enum exception exception = read_exception;
    if (!mailboxes_cover(&write)) {
        exception = commands_write(call->registers->commands, &write, read_exception);
        answer->is_late = exception == EXCEPTION_BUSY;
    } else if (read_exception == EXCEPTION_NONE) {
        write.at_us = call->arrival.now_us;
        exception = mailboxes_write(call->registers->mailboxes, &write);
    }
    if (reads && exception == EXCEPTION_NONE) {
        read_range(call, answer);
    }
    return exception;
}

static enum exception answer_read(const struct call *call, struct answer *answer)
{
    enum exception exception = call->size == PAIR_SIZE ? check_read(call) : EXCEPTION_VALUE;
    if (exception == EXCEPTION_NONE) {
        read_range(call, answer);
    }
    return exception;
}

void protocol_answer(const struct registers *registers, const struct peer *peer,
                     struct arrival arrival, const uint8_t *request, size_t size,
                     struct answer *answer)
{
    uint8_t function = request[MBAP_SIZE];
    struct call call = {registers, peer, arrival, request + MBAP_SIZE + 1, size - MBAP_SIZE - 1};
    answer->is_write = false;
    answer->is_late = false;
    switch (function) {
    case MODBUS_FC_READ_HOLDING_REGISTERS:
    case MODBUS_FC_READ_INPUT_REGISTERS:
        answer->exception = answer_read(&call, answer);
        break;
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
    case MODBUS_FC_MASK_WRITE_REGISTER:
    case MODBUS_FC_WRITE_AND_READ_REGISTERS:
        answer->is_write = true;
        answer->exception = answer_write(&call, function, answer);
        break;
    case FUNCTION_IDENTIFY:
        answer->exception =
            identify_answer(image_plant(registers->image)->name, call.data, call.size, answer);
        break;
    default:
        answer->exception = EXCEPTION_FUNCTION;
        break;
    }
}
