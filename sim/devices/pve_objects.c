/* The objects of the Danfoss PVEA-CI Series 6. Its identity is the one in use case 4. */
#include "sim/devices/types.h"

#define DUMMY(index, sub) NUMBER(index, sub, U32, STORABLE, 0x00010001)
#define MAPPING(index, first, second)                                                              \
    RANGED(index, 0, U8, STORABLE, 2, 0, 8), NUMBER(index, 1, U32, STORABLE, first),               \
        NUMBER(index, 2, U32, STORABLE, second), DUMMY(index, 3), DUMMY(index, 4),                 \
        DUMMY(index, 5), DUMMY(index, 6), DUMMY(index, 7), DUMMY(index, 8)

static const struct sim_row communication[] = {
    NUMBER(0x1000, 0, U32, CONSTANT, 0x198),
    NUMBER(0x1001, 0, U8, LIVE, 0),
    NUMBER(0x1003, 0, U8, ACTION, 0),
    FOUR_ERROR_ENTRIES(1),
    FOUR_ERROR_ENTRIES(5),
    ROW(0x1005, 0, U32, STORABLE, 0x80, 0, 0, SIM_HEARD_ID),
    STRING(0x100A, "APP-_S6m1_M_R132_CANOPEN-_11149437_-sim_000000"),
    NUMBER(0x1010, 0, U8, CONSTANT, 1),
    NUMBER(0x1010, 1, U32, ACTION, 1),
    NUMBER(0x1011, 0, U8, CONSTANT, 5),
    NUMBER(0x1011, 1, U32, ACTION, 1),
    NUMBER(0x1011, 5, U32, ACTION, 1),
    BY_NODE(0x1014, 0, CONSTANT, 0x80),
    RANGED(0x1017, 0, U16, STORABLE, 0, 0, 0x7FFF),
    NUMBER(0x1018, 0, U8, CONSTANT, 3),
    NUMBER(0x1018, 1, U32, CONSTANT, 0x01000019),
    NUMBER(0x1018, 2, U32, CONSTANT, 0x53360000),
    NUMBER(0x1018, 3, U32, CONSTANT, 0x00010020),
    SERIAL(SIM_PVE_FIRST_SERIAL),
    NUMBER(0x1028, 0, U8, CONSTANT, 1),
    ROW(0x1028, 1, U32, STORABLE, 0x80000000, 0, 0, SIM_HEARD_ID),
    NUMBER(0x1400, 0, U8, CONSTANT, 2),
    HEARD_BY_NODE(0x1400, 1, STORABLE, 0x200),
    RANGED(0x1400, 2, U8, STORABLE, 0xFF, 0xFF, 0xFF),
    MAPPING(0x1600, 0x60400010, 0x63000110),
    NUMBER(0x1800, 0, U8, CONSTANT, 2),
    BY_NODE(0x1800, 1, STORABLE, 0x180),
    RANGED(0x1800, 2, U8, STORABLE, 0xFF, 0x01, 0xFF),
    MAPPING(0x1A00, 0x60410010, 0x63010110),
};

static const struct sim_row actuator[] = {
    NUMBER(0x2001, 0, U8, LIVE, 0),
    NUMBER(0x2002, 0, U8, LIVE, 0),
    NUMBER(0x200F, 0, U8, LIVE, 0),
    NUMBER(0x2019, 0, U8, LIVE, 0),
    NUMBER(0x201D, 0, U8, LIVE, 0),
    NUMBER(0x2023, 0, U8, LIVE, 0),
    NUMBER(0x2040, 0, U8, LIVE, 0),
    ROW(0x3300, 0, I8, PROCESS, 0, -127, 127, SIM_RPDO_MAPPABLE),
    ROW(0x3301, 0, I8, LIVE, 0, 0, 0, SIM_TPDO_MAPPABLE),
    ROW(0x3302, 0, I8, LIVE, 0, 0, 0, SIM_TPDO_MAPPABLE),
    ROW(0x3303, 0, I16, PROCESS, 0, -1000, 1000, SIM_RPDO_MAPPABLE),
    ROW(0x3304, 0, I16, LIVE, 0, 0, 0, SIM_TPDO_MAPPABLE),
    ROW(0x6040, 0, U16, PROCESS, 0, 0, 0x000F, SIM_RPDO_MAPPABLE),
    ROW(0x6041, 0, U16, LIVE, 0, 0, 0, SIM_TPDO_MAPPABLE),
    ROW(0x6042, 0, I8, PROCESS, 1, 1, 2, SIM_RPDO_MAPPABLE),
    STRING(0x6052, "simulated"),
    {0x6053, 0, SIM_STRING, SIM_STORABLE, .max = 10, .text = "PVEA-CI S6"},
    NUMBER(0x605F, 0, U32, CONSTANT, 0x05000000),
    /* Between 16384 and float there is a gap, which pve.c checks. */
    ROW(0x6300, 1, I16, PROCESS, 0, -16384, 32767, SIM_RPDO_MAPPABLE),
    ROW(0x6301, 1, I16, LIVE, 0, 0, 0, SIM_TPDO_MAPPABLE),
};

#define SPOOL_PERCENT_PER_S 1000

const struct sim_type sim_danfoss_pve_ci = {
    .name = "danfoss-pve-ci",
    .family = &sim_pve_family,
    .tables = TABLES(TABLE(communication), TABLE(actuator)),
    .inputs = SIM_INPUT_LEVER,
    .units_per_s = {SPOOL_PERCENT_PER_S},
};
