/*
 * The objects of the Rexroth IFB-P and IAC-P valves (RE 29015-01-Z, chapters 6 and 10). Where the
 * two differ, a range is what both allow. The manual gives no identity, PDO transmission types,
 * references, gains or monitor windows: those values are the simulator's own.
 */
#include "sim/devices/types.h"

#define WORD(index, sub, initial) NUMBER(index, sub, U16, EEPROM, initial)
#define UP_TO(index, sub, initial, max) RANGED(index, sub, U16, EEPROM, initial, 0, max)
#define STROKE(index, sub, access, initial) RANGED(index, sub, I16, access, initial, -16384, 16384)
#define PROFILE(index, data, min, max) ROW(index, 0, data, EEPROM, 0, min, max, SIM_BANKED)

static const struct sim_row communication[] = {
    NUMBER(0x1000, 0, U32, CONSTANT, 408),
    NUMBER(0x1001, 0, U8, LIVE, 0),
    NUMBER(0x1003, 0, U8, ACTION, 0),
    FOUR_ERROR_ENTRIES(1),
    ROW(0x1005, 0, U32, EEPROM, 0x80, 0, 0, SIM_HEARD_ID),
    NUMBER(0x1006, 0, U32, EEPROM, 0),
    NUMBER(0x1007, 0, U32, EEPROM, 0),
    STRING(0x1009, "simulated"),
    STRING(0x100A, "valvesim"),
    BY_NODE(0x100B, 0, CONSTANT, 0),
    NUMBER(0x100C, 0, U16, EEPROM, 500),
    NUMBER(0x100D, 0, U8, EEPROM, 3),
    HEARD_BY_NODE(0x100E, 0, EEPROM, 0x700),
    NUMBER(0x100F, 0, U32, CONSTANT, 1),
    BY_NODE(0x1014, 0, EEPROM, 0x80),
    NUMBER(0x1018, 0, U8, CONSTANT, 4),
    NUMBER(0x1018, 1, U32, CONSTANT, 0x24),
    NUMBER(0x1018, 2, U32, CONSTANT, 1),
    NUMBER(0x1018, 3, U32, CONSTANT, 0x00010000),
    SERIAL(100000),
    NUMBER(0x1200, 0, U8, CONSTANT, 2),
    HEARD_BY_NODE(0x1200, 1, EEPROM, 0x600),
    BY_NODE(0x1200, 2, EEPROM, 0x580),
    NUMBER(0x1400, 0, U8, CONSTANT, 2),
    HEARD_BY_NODE(0x1400, 1, EEPROM, 0x200),
    NUMBER(0x1400, 2, U8, EEPROM, 1),
    NUMBER(0x1800, 0, U8, CONSTANT, 2),
    BY_NODE(0x1800, 1, EEPROM, 0x180),
    NUMBER(0x1800, 2, U8, EEPROM, 1),
};

/* The type of a ramp, then its six times in ms. */
#define RAMP(index)                                                                                \
    RANGED((index), 0, I8, EEPROM, 0, 0, 3), WORD((index) + 1, 1, 0), WORD((index) + 2, 1, 0),     \
        WORD((index) + 3, 1, 0), WORD((index) + 4, 1, 0), WORD((index) + 5, 1, 0),                 \
        WORD((index) + 6, 1, 0)

/* Every controller mode. */
static const struct sim_row valve[] = {
    NUMBER(0x4001, 0, U32, LIVE, 0),
    STROKE(0x4002, 0, LIVE, 0),
    RANGED(0x4200, 0, U8, EEPROM, 1, 1, 127),
    RANGED(0x4201, 0, U8, EEPROM, 12, 0, 13),
    PROFILE(0x4301, I16, -16384, 16384),
    PROFILE(0x4302, U32, 0, 4294836225),
    PROFILE(0x4304, U16, 0, 65535),
    PROFILE(0x4305, U8, 0, 5),
    PROFILE(0x4306, U8, 0, 5),
    WORD(0x4500, 0, 0),
    NUMBER(0x6040, 0, U16, PROCESS, 0),
    NUMBER(0x6041, 0, U16, LIVE, 0),
    RANGED(0x6042, 0, I8, EEPROM, 2, 0, 5),
    RANGED(0x604F, 0, I8, EEPROM, 1, 0, 1),
    NUMBER(0x6056, 0, U8, EEPROM, 0),
    STROKE(0x6300, 1, PROCESS, 0),
    STROKE(0x6301, 1, LIVE, 0),
    STROKE(0x6310, 1, LIVE, 0),
    STROKE(0x6311, 1, EEPROM, 16384),
    STROKE(0x6314, 1, EEPROM, 0),
    ROW(0x6324, 1, I16, EEPROM, 0, -16384, 16383, SIM_CALIBRATED),
    RAMP(0x6330),
    RANGED(0x6342, 0, I8, EEPROM, 0, 0, 1),
    RANGED(0x6343, 1, I16, EEPROM, 0, 0, 8192),
    RANGED(0x6344, 1, I16, EEPROM, 0, 0, 8192),
    RANGED(0x6345, 1, I16, EEPROM, 0, 0, 8192),
};

/* Modes 5, -3 and -9, which have the 11+PE connector. */
static const struct sim_row pins[] = {
    RANGED(0x2810, 0, U8, EEPROM, 0, 0, 15),
    WORD(0x42FF, 3, 0),
};

/* Modes 5 and -3. */
static const struct sim_row pressure[] = {
    WORD(0x4110, 0, 4096),
    WORD(0x4111, 0, 1310),
    WORD(0x4112, 0, 0),
    WORD(0x4113, 0, 65535),
    WORD(0x4116, 0, 4096),
    UP_TO(0x4117, 0, 0, 32768),
    WORD(0x4118, 0, 1310),
    WORD(0x4119, 0, 0),
    UP_TO(0x411A, 0, 0, 32768),
    UP_TO(0x411B, 0, 0, 32768),
    WORD(0x411C, 0, 0),
    WORD(0x411D, 0, 0),
    WORD(0x411E, 0, 0),
    WORD(0x411F, 0, 4096),
    RANGED(0x4120, 0, I16, EEPROM, -16364, -16364, 0),
    RANGED(0x4121, 0, I16, EEPROM, 16364, 0, 16364),
    WORD(0x4125, 0, 0),
    NUMBER(0x4215, 0, U8, EEPROM, 0),
    UP_TO(0x4220, 1, 4000, 10000),
    PROFILE(0x4300, I16, 0, 10000),
    PROFILE(0x4303, U16, 0, 65535),
    ROW(0x4408, 0, U16, EEPROM, 32768, 0, 0, SIM_CALIBRATED),
    RANGED(0x6380, 1, I16, PROCESS, 0, 0, 4000),
    RANGED(0x6381, 1, I16, LIVE, 0, -10000, 10000),
    RANGED(0x6391, 1, U16, EEPROM, 4000, 100, 10000),
    RANGED(0x6394, 1, I16, EEPROM, 0, 0, 10000),
    ROW(0x63A4, 1, I16, EEPROM, 0, -10000, 10000, SIM_CALIBRATED),
    RAMP(0x63B0),
    WORD(0x63F2, 1, 0),
    UP_TO(0x63F3, 1, 164, 16384),
};

static const struct sim_row ifb[] = {
    STRING(0x1008, "IFB-P 4WREF"),
    NUMBER(0x6043, 0, I8, EEPROM, SIM_REXROTH_SPOOL),
};

static const struct sim_row pq[] = {
    STRING(0x1008, "IAC-P 4WREQ"),
    NUMBER(0x6043, 0, I8, EEPROM, SIM_REXROTH_PQ),
};

static const struct sim_row flow[] = {
    STRING(0x1008, "IAC-P 4WREQ"),
    RANGED(0x4400, 0, U16, EEPROM, 1000, 100, 30000),
    RANGED(0x4401, 0, U16, EEPROM, 1000, 100, 30000),
    WORD(0x4410, 0, 4096),
    WORD(0x4411, 0, 1310),
    ROW(0x4412, 0, I16, EEPROM, 0, -10000, 10000, SIM_CALIBRATED),
    WORD(0x4415, 0, 0),
    WORD(0x4416, 0, 0),
    WORD(0x4417, 0, 0),
    WORD(0x4419, 0, 4096),
    WORD(0x441A, 0, 1310),
    UP_TO(0x441C, 0, 0, 16384),
    UP_TO(0x4420, 0, 0, 32000),
    UP_TO(0x4421, 0, 0, 32000),
    WORD(0x4430, 1, 0),
    UP_TO(0x4431, 1, 164, 16384),
    NUMBER(0x6043, 0, I8, EEPROM, SIM_REXROTH_FLOW),
};

static const struct sim_row axis[] = {
    STRING(0x1008, "IAC-P 4WREA"),
    WORD(0x4410, 0, 4096),
    WORD(0x4411, 0, 0),
    WORD(0x4414, 0, 4096),
    WORD(0x4415, 0, 0),
    WORD(0x4416, 0, 0),
    WORD(0x4417, 0, 0),
    UP_TO(0x4418, 0, 0, 32768),
    UP_TO(0x441B, 0, 32768, 32768),
    NUMBER(0x441D, 0, I16, EEPROM, 8192),
    RANGED(0x441E, 0, I16, EEPROM, 0, -16384, 16383),
    WORD(0x4430, 1, 0),
    UP_TO(0x4431, 1, 164, 16384),
    NUMBER(0x6043, 0, I8, EEPROM, SIM_REXROTH_AXIS),
};

#define SPOOL_PERCENT_PER_S 2500
#define AXIS_PERCENT_PER_S 400
#define FLOW_L_MIN_PER_S 2500
#define PRESSURE_BAR_PER_S 2000

const struct sim_type sim_rexroth_ifb = {
    .name = "rexroth-ifb",
    .family = &sim_rexroth_family,
    .variant = SIM_REXROTH_SPOOL,
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(ifb)),
    .inputs = SIM_INPUT_ANALOG,
    .units_per_s = {SPOOL_PERCENT_PER_S},
};

const struct sim_type sim_rexroth_iac_pq = {
    .name = "rexroth-iac-pq",
    .family = &sim_rexroth_family,
    .variant = SIM_REXROTH_PQ,
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(pins), TABLE(pressure), TABLE(pq)),
    .inputs = SIM_INPUT_ANALOG | SIM_INPUT_ENABLE,
    .units_per_s = {SPOOL_PERCENT_PER_S, PRESSURE_BAR_PER_S},
};

const struct sim_type sim_rexroth_iac_flow = {
    .name = "rexroth-iac-flow",
    .family = &sim_rexroth_family,
    .variant = SIM_REXROTH_FLOW,
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(pins), TABLE(pressure), TABLE(flow)),
    .inputs = SIM_INPUT_ANALOG | SIM_INPUT_ENABLE,
    .units_per_s = {FLOW_L_MIN_PER_S, PRESSURE_BAR_PER_S},
};

const struct sim_type sim_rexroth_iac_axis = {
    .name = "rexroth-iac-axis",
    .family = &sim_rexroth_family,
    .variant = SIM_REXROTH_AXIS,
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(pins), TABLE(axis)),
    .inputs = SIM_INPUT_ANALOG | SIM_INPUT_ENABLE,
    .units_per_s = {AXIS_PERCENT_PER_S},
};
