#include "bridge/modbus/reply.h"

#include <string.h>
#include <sys/socket.h>

#define EXCEPTION_BIT 0x80
#define ADDRESS_AT (MBAP_SIZE + 1)
#define WRITE_ADDRESS_AT (ADDRESS_AT + 4)

static void put_word(uint8_t *bytes, size_t word)
{
    bytes[0] = (uint8_t)(word >> 8);
    bytes[1] = (uint8_t)word;
}

static bool send_exception(modbus_t *context, const uint8_t *request, enum exception exception)
{
    /* libmodbus adds the bit, which would turn function 0x83 into a good reply to function 3. */
    uint8_t header[MBAP_SIZE + 1];
    memcpy(header, request, sizeof header);
    header[MBAP_SIZE] &= (uint8_t)~EXCEPTION_BIT;
    return modbus_reply_exception(context, header, exception) > 0;
}

static bool send_identity(int fd, const uint8_t *request, const struct answer *answer)
{
    uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH];
    size_t size = MBAP_SIZE + answer->identity.size;
    memcpy(reply, request, MBAP_SIZE);
    put_word(reply + MBAP_LENGTH_AT, size - MBAP_LENGTH_END);
    memcpy(reply + MBAP_SIZE, answer->identity.pdu, answer->identity.size);
    return send(fd, reply, size, MSG_NOSIGNAL) == (ssize_t)size;
}

/* `registers` stands for those from the request's first address on. */
static bool send_mapped(modbus_t *context, const uint8_t *request, size_t size, uint16_t *registers,
                        int count)
{
    int address = word_at(request + ADDRESS_AT);
    modbus_mapping_t mapping = {
        .start_registers = address,
        .nb_registers = count,
        .tab_registers = registers,
        .start_input_registers = address,
        .nb_input_registers = count,
        .tab_input_registers = registers,
    };
    return modbus_reply(context, request, (int)size, &mapping) > 0;
}

/* libmodbus repeats the write in the mapping, so it is moved to where it spoils nothing. */
static bool send_exchange(modbus_t *context, const uint8_t *request, size_t size,
                          const struct answer *answer)
{
    uint16_t scratch[MODBUS_MAX_READ_REGISTERS + MODBUS_MAX_WRITE_REGISTERS];
    uint8_t moved[MODBUS_TCP_MAX_ADU_LENGTH];
    memcpy(scratch, answer->registers, sizeof answer->registers);
    memcpy(moved, request, size);
    put_word(moved + ADDRESS_AT, 0);
    put_word(moved + WRITE_ADDRESS_AT, MODBUS_MAX_READ_REGISTERS);
    return send_mapped(context, moved, size, scratch, sizeof scratch / sizeof *scratch);
}

bool reply_send(modbus_t *context, int fd, const uint8_t *request, size_t size,
                struct answer *answer)
{
    modbus_set_socket(context, fd);
    if (answer->exception != EXCEPTION_NONE) {
        return send_exception(context, request, answer->exception);
    }
    switch (request[MBAP_SIZE]) {
    case FUNCTION_IDENTIFY:
        return send_identity(fd, request, answer);
    case MODBUS_FC_WRITE_AND_READ_REGISTERS:
        return send_exchange(context, request, size, answer);
    default:
        return send_mapped(context, request, size, answer->registers, MODBUS_MAX_READ_REGISTERS);
    }
}
