/* Follows the SDO transfers between some other client and one node. Block transfers are skipped. */
#ifndef CAN_CANOPEN_SDO_TAP_H
#define CAN_CANOPEN_SDO_TAP_H

#include "can/canopen/sdo.h"

struct sdo_transfer {
    uint16_t index;
    uint8_t sub;
    bool write;
    struct sdo_result result; /* with the data in either direction; never SDO_TIMED_OUT */
};

/* Starts as zeros. */
struct sdo_tap {
    enum sdo_phase phase;
    bool toggle;
    bool has_all_data; /* of a write, which counts only once the node has confirmed it */
    struct sdo_transfer transfer;
};

/* Each takes a frame on that identifier, and returns true if the frame has ended `transfer`. */
bool sdo_tap_request(struct sdo_tap *tap, const struct frame *frame);
bool sdo_tap_response(struct sdo_tap *tap, const struct frame *frame);

#endif
