/* Where one family of ISO 11783-7 auxiliary valves differs from another. */
#ifndef DEVICE_J1939_FAMILY_H
#define DEVICE_J1939_FAMILY_H

#include "valve/valve.h"

struct j1939_family {
    const struct device_error *errors;
    size_t error_count;
    uint32_t manufacturer; /* in the NAME of each of its valves; 0 for any */
    bool shows_one_fault;  /* its DM1 has only the worst fault, so it clears no other */
    bool has_emergency_stop;
    bool has_return_flow; /* a port's estimated flow can be negative, or not available */

    /* A frame is one of its UDS frames if `id & uds_mask` equals `uds_id`. Zeros if it has none. */
    uint32_t uds_mask;
    uint32_t uds_id;
};

#endif
