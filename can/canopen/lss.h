/* The master's side of the layer setting services, CiA 305: its frames, and the fast scan. */
#ifndef CAN_CANOPEN_LSS_H
#define CAN_CANOPEN_LSS_H

#include "can/frame.h"

/* Vendor, product code, revision and serial number: object 0x1018. */
#define LSS_PARTS 4

struct lss_address {
    uint32_t parts[LSS_PARTS];
};

/* The devices' answers. An answer to "configure" or "store" has an error code in byte 1. */
enum lss_answer {
    LSS_NODE_ID_SET = 0x11,
    LSS_BIT_TIMING_SET = 0x13,
    LSS_STORED = 0x17,
    LSS_SELECTED = 0x44,
    LSS_IDENTIFIED = 0x4F,
};

struct frame lss_switch_global(bool to_configuration);

/* One frame for each part, in order. Only the last is answered. */
struct frame lss_switch_selective(const struct lss_address *address, unsigned part);

struct frame lss_configure_node_id(uint8_t node_id);

/* False if CiA's table lacks the rate. */
bool lss_configure_bit_timing(uint32_t bitrate, struct frame *frame);
struct frame lss_activate_bit_timing(uint16_t delay_ms);
struct frame lss_store(void);

bool lss_is_answer(const struct frame *frame, enum lss_answer answer);

/* Finds the lowest address among the waiting devices that have no node id. Starts as zeros. */
struct lss_scan {
    bool seeks_highest; /* slower: a wrong guess costs a timeout, and most bits are 0 */
    struct lss_address address;
    bool has_begun;
    unsigned part;
    unsigned bits_known;
};

enum lss_scan_progress {
    LSS_SCAN_GOING_ON,
    LSS_SCAN_NOBODY,
    LSS_SCAN_FOUND, /* that device is now in the configuration state */
    LSS_SCAN_LOST,  /* an answer was missed, or the device has gone */
};

struct frame lss_scan_question(const struct lss_scan *scan);

/* `answered`: whether LSS_IDENTIFIED has followed the question. */
enum lss_scan_progress lss_scan_take(struct lss_scan *scan, bool answered);

#endif
