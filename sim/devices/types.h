/* The simulated device types, and the shorthand that their tables of objects are written in. */
#ifndef SIM_DEVICES_TYPES_H
#define SIM_DEVICES_TYPES_H

#include "base/array.h"
#include "sim/canopen/node.h"

extern const struct sim_type sim_rexroth_ifb;
extern const struct sim_type sim_rexroth_iac_pq;
extern const struct sim_type sim_rexroth_iac_flow;
extern const struct sim_type sim_rexroth_iac_axis;
extern const struct sim_type sim_rexroth_sydfec;
extern const struct sim_type sim_danfoss_pve_ci;
extern const struct sim_type sim_danfoss_pve_ci_j1939;
extern const struct sim_type sim_isobus_valve;

extern const struct sim_family sim_rexroth_family;
extern const struct sim_family sim_sydfec_family;
extern const struct sim_family sim_pve_family;

/* The `variant` of a Rexroth valve is its controller mode. */
#define SIM_REXROTH_SPOOL 2
#define SIM_REXROTH_PQ 5
#define SIM_REXROTH_FLOW (-3)
#define SIM_REXROTH_AXIS (-9)

/* pve_settings.c */
bool sim_pve_takes_address(unsigned address);
bool sim_pve_takes_bitrate(uint32_t bitrate);
void sim_pve_show_settings(struct sim_device *device);

/* pve_uds.c */
bool sim_pve_diagnose(struct sim_device *device, const struct frame *frame);

/* Node 0x10 has the serial number of use case 4. */
#define SIM_PVE_FIRST_SERIAL (0x5B2E0100U - 0x10)

#define SIM_REXROTH_ERROR_DEPTH 4
#define SIM_SYDFEC_ERROR_DEPTH 16
#define SIM_PVE_ERROR_DEPTH 8

/* clang-format off */
#define TABLE(rows) {rows, ARRAY_LENGTH(rows)}
#define TABLES(...) (const struct sim_table[]){__VA_ARGS__, {NULL, 0}}

#define ROW(index, sub, data, access, initial, min, max, flags) \
    {index, sub, SIM_##data, SIM_##access, flags, initial, min, max, NULL}
#define NUMBER(index, sub, data, access, initial) \
    {index, sub, SIM_##data, SIM_##access, 0, initial, 0, 0, NULL}
#define RANGED(index, sub, data, access, initial, min, max) \
    {index, sub, SIM_##data, SIM_##access, 0, initial, min, max, NULL}
#define STRING(index, text) \
    {index, 0, SIM_STRING, SIM_CONSTANT, 0, 0, 0, 0, text}
#define SERIAL(base) \
    {0x1018, 4, SIM_U32, SIM_CONSTANT, SIM_PLUS_SERIAL, base, 0, 0, NULL}

/* `base` plus the node id. The device listens to a HEARD one. */
#define BY_NODE(index, sub, access, base) \
    {index, sub, SIM_U32, SIM_##access, SIM_PLUS_NODE_ID, base, 0, 0, NULL}
#define HEARD_BY_NODE(index, sub, access, base) \
    {index, sub, SIM_U32, SIM_##access, SIM_PLUS_NODE_ID | SIM_HEARD_ID, base, 0, 0, NULL}

#define FOUR_ERROR_ENTRIES(first) \
    NUMBER(0x1003, (first), U32, LIVE, 0), NUMBER(0x1003, (first) + 1, U32, LIVE, 0), \
    NUMBER(0x1003, (first) + 2, U32, LIVE, 0), NUMBER(0x1003, (first) + 3, U32, LIVE, 0)
/* clang-format on */

#endif
