/* Builds and reads the data of the DP services. */
#include "profibus/dp.h"

#include "base/bytes.h"

#include <stdio.h>
#include <string.h>

#define DIAGNOSIS_BYTES 6

#define PRM_BYTES 7
#define PRM_LOCK 0x80U
#define PRM_UNLOCK 0x40U
#define PRM_WATCHDOG_ON 0x08U
#define WATCHDOG_STEP_MS 10

/* The bits that a slave waits before it replies. A port's driver needs more than the usual 11. */
#define MIN_REPLY_DELAY_BITS 40

#define CONTROL_CLEAR 0x02U

#define CFG_INPUT 0x10U
#define CFG_OUTPUT 0x20U
#define CFG_WORDS 0x40U
#define CFG_COUNT 0x0FU
#define CFG_SPECIAL_INPUT 0x40U
#define CFG_SPECIAL_OUTPUT 0x80U
#define CFG_SPECIAL_COUNT 0x3FU

#define HEX_BYTES 12

bool dp_read_diagnosis(const struct telegram *reply, struct diagnosis *diagnosis)
{
    if (reply->size < DIAGNOSIS_BYTES) {
        return false;
    }
    diagnosis->status = get_be(reply->data, 2);
    diagnosis->master = reply->data[3];
    diagnosis->ident = (uint16_t)get_be(reply->data + 4, 2);
    diagnosis->extended.size = reply->size - DIAGNOSIS_BYTES;
    memcpy(diagnosis->extended.data, reply->data + DIAGNOSIS_BYTES, diagnosis->extended.size);
    return true;
}

static void append(struct telegram *request, const struct dp_bytes *data)
{
    memcpy(request->data + request->size, data->data, data->size);
    request->size += data->size;
}

void dp_ask(struct telegram *request, enum sap sap, const struct dp_bytes *data)
{
    request->destination_sap = (uint8_t)sap;
    request->source_sap = sap == SAP_ACYCLIC ? SAP_ACYCLIC : SAP_MASTER;
    request->size = 0;
    if (data != NULL) {
        append(request, data);
    }
}

/* The watchdog's time is the product of two bytes. */
static void find_factors(uint32_t wanted_ms, uint8_t factors[2])
{
    uint32_t steps = (wanted_ms + WATCHDOG_STEP_MS - 1) / WATCHDOG_STEP_MS;
    uint32_t second = (steps + UINT8_MAX - 1) / UINT8_MAX;
    factors[0] = (uint8_t)((steps + second - 1) / second);
    factors[1] = (uint8_t)second;
}

uint32_t dp_watchdog_ms(uint32_t wanted_ms)
{
    uint8_t factors[2];
    find_factors(wanted_ms, factors);
    return (uint32_t)factors[0] * factors[1] * WATCHDOG_STEP_MS;
}

static void ask_parameters(struct telegram *request, uint8_t status, uint16_t ident)
{
    struct dp_bytes head = {PRM_BYTES, {status, 1, 1, MIN_REPLY_DELAY_BITS}};
    put_be(head.data + 4, 2, ident);
    dp_ask(request, SAP_SET_PRM, &head);
}

void dp_ask_to_unlock(struct telegram *request, uint16_t ident)
{
    ask_parameters(request, PRM_UNLOCK, ident);
}

void dp_ask_to_lock(struct telegram *request, uint16_t ident, uint32_t watchdog_ms,
                    const struct dp_bytes *user_parameters)
{
    ask_parameters(request, PRM_LOCK | PRM_WATCHDOG_ON, ident);
    find_factors(watchdog_ms, request->data + 1);
    append(request, user_parameters);
}

struct telegram dp_global_control(bool clear)
{
    struct telegram request = {.destination = FDL_BROADCAST,
                               .function = FUNCTION_REQUEST | FDL_SEND};
    dp_ask(&request, SAP_GLOBAL_CONTROL, &(struct dp_bytes){2, {clear ? CONTROL_CLEAR : 0}});
    return request;
}

static size_t bytes_meant(uint8_t byte, unsigned count_mask)
{
    return (size_t)((byte & count_mask) + 1) * ((byte & CFG_WORDS) != 0 ? 2U : 1U);
}

/* In the special format, a length for each direction and then the maker's own bytes follow. */
static size_t special_length(uint8_t byte)
{
    size_t own = (byte & CFG_COUNT) == CFG_COUNT ? 0 : byte & CFG_COUNT;
    return own + ((byte & CFG_SPECIAL_OUTPUT) != 0 ? 1U : 0) +
           ((byte & CFG_SPECIAL_INPUT) != 0 ? 1U : 0);
}

bool dp_measure_configuration(const uint8_t *bytes, size_t size, size_t *outputs, size_t *inputs)
{
    *outputs = 0;
    *inputs = 0;
    for (size_t at = 0; at < size;) {
        uint8_t byte = bytes[at++];
        if ((byte & (CFG_INPUT | CFG_OUTPUT)) != 0) {
            *outputs += (byte & CFG_OUTPUT) != 0 ? bytes_meant(byte, CFG_COUNT) : 0;
            *inputs += (byte & CFG_INPUT) != 0 ? bytes_meant(byte, CFG_COUNT) : 0;
            continue;
        }
        size_t end = at + special_length(byte);
        if (end > size) {
            return false;
        }
        *outputs += (byte & CFG_SPECIAL_OUTPUT) ? bytes_meant(bytes[at++], CFG_SPECIAL_COUNT) : 0;
        *inputs += (byte & CFG_SPECIAL_INPUT) ? bytes_meant(bytes[at], CFG_SPECIAL_COUNT) : 0;
        at = end;
    }
    return true;
}

struct dp_hex dp_hex_of(const uint8_t *bytes, size_t size)
{
    struct dp_hex hex = {"none"};
    size_t at = 0;
    for (size_t i = 0; i < size && i < HEX_BYTES; i++) {
        at += (size_t)snprintf(hex.text + at, sizeof hex.text - at, i > 0 ? " %02X" : "%02X",
                               bytes[i]);
    }
    if (size > HEX_BYTES) {
        memcpy(hex.text + at, "...", sizeof "...");
    }
    return hex;
}
