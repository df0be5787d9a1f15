/* The fieldbus protocols, and how their devices differ in what users are shown. */
#ifndef BASE_PROTOCOLS_H
#define BASE_PROTOCOLS_H

#include <stdbool.h>
#include <stdint.h>

/* Users see these numbers and their names: add at the end, and change none. */
enum protocol {
    PROTOCOL_CANOPEN,
    PROTOCOL_J1939,
    PROTOCOL_PROFIBUS,
    PROTOCOL_COUNT,
};

#define PROTOCOL_BIT(protocol) (1U << (protocol))

struct protocol_traits {
    const char *name;
    bool has_hex_addresses; /* "address 0x80" in place of "node 16" */
    bool has_trouble_codes; /* an error code is three wire bytes, read low byte first */
    bool reports_flow;      /* a valve reports flow or float, and has no enable of its own */
};

static inline struct protocol_traits protocol_traits_of(enum protocol protocol)
{
    static const struct protocol_traits rows[PROTOCOL_COUNT] = {
        {.name = "canopen"},
        {"j1939", .has_hex_addresses = true, .has_trouble_codes = true, .reports_flow = true},
        {.name = "profibus"},
    };
    return protocol < PROTOCOL_COUNT ? rows[protocol] : (struct protocol_traits){.name = "unknown"};
}

static inline const char *protocol_name(enum protocol protocol)
{
    return protocol_traits_of(protocol).name;
}

/* The suspect parameter number and the failure mode in a J1939 trouble code. */
static inline uint32_t trouble_code_spn(uint32_t code)
{
    return (code & 0xFFFFU) | (code >> 21 & 0x7U) << 16;
}

static inline unsigned trouble_code_fmi(uint32_t code)
{
    return code >> 16 & 0x1FU;
}

#endif
