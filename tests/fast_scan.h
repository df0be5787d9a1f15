/* A device's side of the LSS fast scan, after CiA 305. */
#ifndef TESTS_FAST_SCAN_H
#define TESTS_FAST_SCAN_H

#include "base/bytes.h"
#include "can/canopen/lss.h"

struct fast_scan_slave {
    uint32_t parts[LSS_PARTS];
    unsigned part;
};

static inline bool fast_scan_answers(struct fast_scan_slave *slave, const struct frame *question)
{
    unsigned bit = question->data[5];
    if (bit == 0x80) {
        slave->part = 0;
        return true;
    }
    if (question->data[6] != slave->part ||
        (get_le(question->data + 1, 4) ^ slave->parts[slave->part]) >> bit != 0) {
        return false;
    }
    slave->part = question->data[7];
    return true;
}

#endif
