/* Collects a device's status and actual values from its PDOs, or from SDO reads. */
#ifndef DEVICE_CANOPEN_FEEDBACK_H
#define DEVICE_CANOPEN_FEEDBACK_H

#include "device/canopen/family.h"

struct gathered_pdos {
    struct raw_feedback raw;
    unsigned received; /* a bit for each of the two PDOs */
};

enum gathering {
    FEEDBACK_UNREADABLE,
    FEEDBACK_IN_PART, /* the rest comes in another PDO */
    FEEDBACK_WHOLE,   /* `raw` is complete */
};

/* Two PDOs count as one feedback when both have come, so that the loss of either is noticed. */
static inline enum gathering feedback_gather(struct gathered_pdos *gathered,
                                             const struct canopen_family *family,
                                             const struct setup *setup, const struct frame *frame)
{
    struct raw_feedback raw = gathered->raw;
    if (!family->decode(setup, frame, &raw)) {
        return FEEDBACK_UNREADABLE;
    }
    gathered->raw = raw;
    gathered->received |= frame->id == setup->ids.feedback ? 1U : 2U;
    if (setup->ids.second_feedback != 0 && gathered->received != 3U) {
        return FEEDBACK_IN_PART;
    }
    gathered->received = 0;
    return FEEDBACK_WHOLE;
}

/* Stores the answer to a read of `setup->polled[place]`. */
static inline void feedback_take_polled(struct raw_feedback *raw, const struct setup *setup,
                                        size_t place, const struct sdo_result *result)
{
    uint16_t number = (uint16_t)sdo_result_number(result, 2);
    if (place == 0) {
        raw->status = number;
    } else if (setup->polled[place].size > 2) {
        raw->values[place - 1] = (int32_t)sdo_result_number(result, 4);
    } else {
        raw->values[place - 1] = (int16_t)number;
    }
}

#endif
