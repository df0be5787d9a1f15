/* Builds LSS requests, and runs the fast scan. */
#include "can/canopen/lss.h"

#include "base/array.h"
#include "base/bytes.h"

#define ID_LSS_REQUEST 0x7E5U
#define ID_LSS_RESPONSE 0x7E4U

#define SWITCH_GLOBAL 0x04U
#define ACTIVATE_BIT_TIMING 0x15U
#define SWITCH_SELECTIVE 0x40U
#define FAST_SCAN 0x51U

#define PART_BITS 32U
#define SCAN_RESTART 0x80

static struct frame request(unsigned service, uint32_t value)
{
    struct frame frame = {.id = ID_LSS_REQUEST, .length = FRAME_MAX_LENGTH};
    frame.data[0] = (uint8_t)service;
    put_le(frame.data + 1, 4, value);
    return frame;
}

struct frame lss_switch_global(bool to_configuration)
{
    return request(SWITCH_GLOBAL, to_configuration ? 1 : 0);
}

struct frame lss_switch_selective(const struct lss_address *address, unsigned part)
{
    return request(SWITCH_SELECTIVE + part, address->parts[part]);
}

struct frame lss_configure_node_id(uint8_t node_id)
{
    return request(LSS_NODE_ID_SET, node_id);
}

bool lss_configure_bit_timing(uint32_t bitrate, struct frame *frame)
{
    /* Table 0. Its fifth place is reserved. */
    static const uint32_t table[] = {1000000, 800000, 500000, 250000, 125000,
                                     0,       50000,  20000,  10000};
    for (uint32_t index = 0; bitrate != 0 && index < ARRAY_LENGTH(table); index++) {
        if (table[index] == bitrate) {
            *frame = request(LSS_BIT_TIMING_SET, index << 8);
            return true;
        }
    }
    return false;
}

struct frame lss_activate_bit_timing(uint16_t delay_ms)
{
    return request(ACTIVATE_BIT_TIMING, delay_ms);
}

struct frame lss_store(void)
{
    return request(LSS_STORED, 0);
}

bool lss_is_answer(const struct frame *frame, enum lss_answer answer)
{
    return frame->id == ID_LSS_RESPONSE && !frame->extended && !frame->remote &&
           frame->length >= 2 && frame->data[0] == answer;
}

/* Each bit is guessed, from the top. Then the whole part is confirmed. */
struct frame lss_scan_question(const struct lss_scan *scan)
{
    struct frame frame = request(FAST_SCAN, scan->address.parts[scan->part]);
    if (!scan->has_begun) {
        frame.data[5] = SCAN_RESTART;
        return frame;
    }
    bool confirms = scan->bits_known == PART_BITS;
    if (scan->seeks_highest && !confirms) {
        uint32_t guess = 1U << (PART_BITS - 1 - scan->bits_known);
        frame = request(FAST_SCAN, scan->address.parts[scan->part] | guess);
    }
    frame.data[5] = (uint8_t)(confirms ? 0 : PART_BITS - 1 - scan->bits_known);
    frame.data[6] = (uint8_t)scan->part;
    frame.data[7] = (uint8_t)(confirms ? (scan->part + 1) % LSS_PARTS : scan->part);
    return frame;
}

enum lss_scan_progress lss_scan_take(struct lss_scan *scan, bool answered)
{
    if (!scan->has_begun) {
        scan->has_begun = true;
        return answered ? LSS_SCAN_GOING_ON : LSS_SCAN_NOBODY;
    }
    if (scan->bits_known < PART_BITS) {
        scan->bits_known++;
        bool is_set = answered == scan->seeks_highest;
        scan->address.parts[scan->part] |= is_set ? 1U << (PART_BITS - scan->bits_known) : 0;
        return LSS_SCAN_GOING_ON;
    }
    if (!answered || scan->part == LSS_PARTS - 1) {
        return answered ? LSS_SCAN_FOUND : LSS_SCAN_LOST;
    }
    scan->part++;
    scan->bits_known = 0;
    return LSS_SCAN_GOING_ON;
}
