/* Modbus TCP without sockets: the bytes of a request go in, and the answer comes out. */
#ifndef BRIDGE_MODBUS_PROTOCOL_H
#define BRIDGE_MODBUS_PROTOCOL_H

#include "base/net.h"
#include "bridge/modbus/commands.h"
#include "bridge/modbus/registers.h"

#include <modbus.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The MBAP header, which the function code follows. Its length field counts what comes after it. */
#define MBAP_PROTOCOL_AT 2
#define MBAP_LENGTH_AT 4
#define MBAP_LENGTH_END 6
#define MBAP_SIZE 7

#define FUNCTION_IDENTIFY 0x2B

enum framing {
    FRAMING_PARTIAL,
    FRAMING_WHOLE,
    FRAMING_BAD, /* not Modbus TCP, so nothing after it can be trusted */
};

struct peer {
    struct ip_address address;
    bool may_write;
};

struct answer {
    enum exception exception;
    bool is_write; /* also if it was refused */
    bool is_late;  /* refused as one that a newer connection has overtaken */
    union {
        uint16_t registers[MODBUS_MAX_READ_REGISTERS]; /* those that were to be read */
        struct {
            size_t size;
            uint8_t pdu[MODBUS_MAX_PDU_LENGTH];
        } identity;
    };
};

static inline uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

/* Looks for a request at the start of `bytes`, and gives its size if it is whole. */
enum framing protocol_frame(const uint8_t *bytes, size_t available, size_t *size);

struct arrival {
    int64_t began_us; /* a command expires counting from then */
    int64_t now_us;
    struct overtaking *overtaking;
};

/* Checks and carries out a request that protocol_frame has found whole. */
void protocol_answer(const struct registers *registers, const struct peer *peer,
                     struct arrival arrival, const uint8_t *request, size_t size,
                     struct answer *answer);

#endif
