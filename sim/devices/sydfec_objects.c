/* The objects of the Rexroth SYDFEC (RE 30027-Z). Its strings have 15 bytes each. */
#include "sim/devices/types.h"

#define RPDO(index, base, access, type)                                                            \
    NUMBER(index, 0, U8, CONSTANT, 2), HEARD_BY_NODE(index, 1, STORABLE, base),                    \
        NUMBER(index, 2, U8, access, type)
#define TPDO(index, base)                                                                          \
    NUMBER(index, 0, U8, CONSTANT, 2), BY_NODE(index, 1, STORABLE, base),                          \
        NUMBER(index, 2, U8, CONSTANT, 254)
#define CALL_UP(sub)                                                                               \
    RANGED(0x5210, sub, I16, EEPROM, 0, -0x3FFF, 0x3FFF),                                          \
        RANGED(0x5210, (sub) + 1, U16, EEPROM, 0, 0, 0x3FFF)

static const struct sim_row communication[] = {
    NUMBER(0x1000, 0, U32, CONSTANT, 0),
    NUMBER(0x1001, 0, U8, LIVE, 0),
    NUMBER(0x1003, 0, U8, LIVE, 0),
    FOUR_ERROR_ENTRIES(1),
    FOUR_ERROR_ENTRIES(5),
    FOUR_ERROR_ENTRIES(9),
    FOUR_ERROR_ENTRIES(13),
    /* Four RPDOs and three TPDOs, of which one each is synchronous. */
    NUMBER(0x1004, 0, U32, CONSTANT, 0x00040003),
    NUMBER(0x1004, 1, U32, CONSTANT, 0x00010001),
    NUMBER(0x1004, 2, U32, CONSTANT, 0x00030002),
    ROW(0x1005, 0, U32, STORABLE, 0x80000080, 0, 0, SIM_HEARD_ID),
    STRING(0x1008, "SYDFEC VT-DFPC "),
    STRING(0x1009, "simulated      "),
    STRING(0x100A, "S5.15A6.11C1.52"),
    BY_NODE(0x100B, 0, CONSTANT, 0),
    NUMBER(0x100C, 0, U16, STORABLE, 500),
    NUMBER(0x100D, 0, U8, STORABLE, 3),
    HEARD_BY_NODE(0x100E, 0, STORABLE, 0x700),
    NUMBER(0x100F, 0, U32, CONSTANT, 1),
    NUMBER(0x1010, 0, U8, CONSTANT, 2),
    NUMBER(0x1010, 2, U32, ACTION, 1),
    NUMBER(0x1011, 0, U8, CONSTANT, 2),
    NUMBER(0x1011, 2, U32, ACTION, 1),
    BY_NODE(0x1014, 0, STORABLE, 0x80),
    NUMBER(0x1200, 0, U8, CONSTANT, 2),
    BY_NODE(0x1200, 1, CONSTANT, 0x600),
    BY_NODE(0x1200, 2, CONSTANT, 0x580),
    RPDO(0x1400, 0x200, STORABLE, 1),
    RPDO(0x1401, 0x300, CONSTANT, 254),
    RPDO(0x1402, 0x400, CONSTANT, 254),
    RPDO(0x1403, 0x500, STORABLE, 254),
    NUMBER(0x1800, 0, U8, CONSTANT, 2),
    BY_NODE(0x1800, 1, STORABLE, 0x180),
    RANGED(0x1800, 2, U8, STORABLE, 1, 1, 239),
    TPDO(0x1801, 0x280),
    TPDO(0x1802, 0x380),
};

static const struct sim_row pump[] = {
    NUMBER(0x5000, 0, U16, LIVE, 0),
    NUMBER(0x5001, 0, I16, LIVE, 0),
    NUMBER(0x5002, 0, I16, LIVE, 0),
    RANGED(0x5036, 1, U16, EEPROM, 0, 0, 1),
    RANGED(0x5036, 2, U16, EEPROM, 0, 0, 1),
    NUMBER(0x5038, 0, U16, LIVE, 0),
    NUMBER(0x5039, 0, I16, LIVE, 0),
    NUMBER(0x503A, 0, I16, LIVE, 0),
    NUMBER(0x503B, 0, U16, LIVE, 0),
    NUMBER(0x503D, 1, U16, LIVE, 0),
    NUMBER(0x503D, 2, U16, LIVE, 0),
    RANGED(0x5200, 0, I16, EEPROM, 0, 0, 7),
    RANGED(0x5200, 1, I16, EEPROM, 315, 1, 450),
    RANGED(0x5208, 1, U16, EEPROM, 0, 0, 3),
    RANGED(0x5208, 2, U16, EEPROM, 315, 1, 450),
    RANGED(0x5209, 1, U16, EEPROM, 0, 0, 3),
    RANGED(0x5209, 2, U16, EEPROM, 0, 0, 15),
    RANGED(0x5210, 0, I16, EEPROM, 0, -0x3FFF, 0x3FFF),
    RANGED(0x5210, 1, I16, EEPROM, 0, 0, 0x3FFF),
    CALL_UP(3),
    CALL_UP(5),
    CALL_UP(7),
    RANGED(0x5211, 1, U16, EEPROM, 0, 0, 65000),
    RANGED(0x5211, 2, U16, EEPROM, 0, 0, 65000),
    RANGED(0x5211, 3, U16, EEPROM, 0, 0, 65000),
    RANGED(0x5211, 4, U16, EEPROM, 0, 0, 65000),
    RANGED(0x5222, 2, I16, EEPROM, 315, 1, 450),
    RANGED(0x5223, 2, I16, EEPROM, 315, 1, 450),
    RANGED(0x5224, 2, I16, EEPROM, 315, 1, 450),
    RANGED(0x5300, 0, I16, EEPROM, 0, 0, 1),
    NUMBER(0x5700, 1, U16, EEPROM, 0),
    NUMBER(0x5700, 2, U16, EEPROM, 0),
    RANGED(0x5B00, 0, U16, EEPROM, 500, 10, 1000),
    RANGED(0x5C00, 0, U16, EEPROM, 0, 0, 1),
};

#define FOUND(index, sub, initial) ROW(index, sub, I16, LIVE, initial, 0, 0, SIM_CALIBRATED)
#define START(index, sub) ROW(index, sub, I16, ACTION, 0, 0, 0, SIM_WRITE_ONLY)
/* A status is listed as signed, but it is a set of bits that reaches 0x8000. */
#define STATUS(index, sub) NUMBER(index, sub, U16, LIVE, 0)
#define START_AND_STATUS(index) START(index, 1), STATUS(index, 2)
/* Tolerance, offset, start and status of a pressure transducer's calibration. */
#define TRANSDUCER(index, first)                                                                   \
    RANGED(index, first, I16, EEPROM, 500, 0, 1000), FOUND(index, (first) + 1, 0),                 \
        START(index, (first) + 2), STATUS(index, (first) + 3)
#define POINT(sub, bar, min, max)                                                                  \
    RANGED(0x5205, sub, U16, EEPROM, bar, min, max), FOUND(0x5205, (sub) + 4, 0)

static const struct sim_row functions[] = {
    NUMBER(0x5008, 0, U8, LIVE, 0),
    NUMBER(0x5030, 0, U32, LIVE, 0),
    RANGED(0x5100, 0, I16, EEPROM, 0x3FFF, 0, 0x3FFF),
    RANGED(0x5101, 0, I16, EEPROM, 0, -0x3FFF, 0x3FFF),
    RANGED(0x5102, 0, I16, EEPROM, 0, 0, 0x3FFF),
    RANGED(0x5103, 0, I16, EEPROM, 0x3FFF, 0, 0x3FFF),
    ROW(0x5104, 0, I16, EEPROM, 0x05C2, 0, 0x1333, SIM_CALIBRATED),
    ROW(0x5104, 1, I16, ACTION, 0, 0, 0x3FFF, SIM_WRITE_ONLY),
    STATUS(0x5104, 2),
    TRANSDUCER(0x5200, 2),
    FOUND(0x5201, 0, 0),
    START_AND_STATUS(0x5201),
    FOUND(0x5202, 0, 0x2000),
    START_AND_STATUS(0x5202),
    FOUND(0x5205, 0, 0),
    START_AND_STATUS(0x5205),
    POINT(3, 20, 5, 285),
    POINT(4, 80, 15, 295),
    POINT(5, 160, 25, 305),
    POINT(6, 240, 35, 315),
    NUMBER(0x5222, 1, I16, CONSTANT, 1),
    TRANSDUCER(0x5222, 3),
    RANGED(0x5223, 1, I16, EEPROM, 5, 2, 7),
    TRANSDUCER(0x5223, 3),
    RANGED(0x5224, 1, I16, EEPROM, 5, 2, 7),
    TRANSDUCER(0x5224, 3),
    START(0x52FF, 0),
    RANGED(0x5300, 1, I16, EEPROM, 4, 2, 100),
    ROW(0x5310, 0, I16, PROCESS, 0, 0, 0, SIM_WRITE_ONLY),
    NUMBER(0x5709, 1, U16, LIVE, 0),
    NUMBER(0x5709, 2, U16, LIVE, 0),
    NUMBER(0x5709, 3, U16, LIVE, 0),
    NUMBER(0x5710, 0, I16, LIVE, 40),
};

/* The manual gives the oil volume that each set is made for, but not its values. */
#define GAIN(set, sub, initial, min, max)                                                          \
    RANGED(0x5400 + (set), sub, I16, EEPROM, initial, min, max)
#define SET(set)                                                                                   \
    GAIN(set, 0, 100 + 10 * (set), 1, 1000), GAIN(set, 1, 100 + 10 * (set), 1, 1000),              \
        GAIN(set, 2, 1000, 0, 30000), GAIN(set, 3, 1000, 0, 30000), GAIN(set, 4, 200, 0, 2000),    \
        GAIN(set, 5, 10, 0, 120), GAIN(set, 6, 10, 0, 120), GAIN(set, 7, 1, 1, 4),                 \
        GAIN(set, 8, 100, 1, 1000), GAIN(set, 9, 0, 0, 16383)
#define LONG_SET(set)                                                                              \
    SET(set), GAIN(set, 10, 0, 0, 15000), GAIN(set, 11, 450, 0, 450), GAIN(set, 12, 100, 1, 1000), \
        GAIN(set, 13, 450, 0, 450), GAIN(set, 14, 100, 1, 1000), GAIN(set, 15, 0, 0, 8)

static const struct sim_row sets[] = {
    SET(0), SET(1), SET(2),  SET(3),  SET(4),       SET(5),       SET(6),       SET(7),
    SET(8), SET(9), SET(10), SET(11), LONG_SET(12), LONG_SET(13), LONG_SET(14), LONG_SET(15),
};

#define SWIVEL_PERCENT_PER_S 1250
#define PRESSURE_BAR_PER_S 2000

const struct sim_type sim_rexroth_sydfec = {
    .name = "rexroth-sydfec",
    .family = &sim_sydfec_family,
    .tables = TABLES(TABLE(communication), TABLE(pump), TABLE(functions), TABLE(sets)),
    .inputs = SIM_INPUT_ANALOG,
    .units_per_s = {SWIVEL_PERCENT_PER_S, PRESSURE_BAR_PER_S},
};
