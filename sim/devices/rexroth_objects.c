/*
 * The objects of the Rexroth IFB-P and IAC-P valves (RE 29015-01-Z). The manual gives no identity,
 * PDO transmission types, references or monitor windows: those values are the simulator's own.
 */
#include "sim/devices/types.h"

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
    BY_NODE(0x1018, 4, CONSTANT, 100000),
    NUMBER(0x1200, 0, U8, CONSTANT, 2),
    BY_NODE(0x1200, 1, CONSTANT, 0x600),
    BY_NODE(0x1200, 2, CONSTANT, 0x580),
    NUMBER(0x1400, 0, U8, CONSTANT, 2),
    HEARD_BY_NODE(0x1400, 1, EEPROM, 0x200),
    NUMBER(0x1400, 2, U8, EEPROM, 1),
    NUMBER(0x1800, 0, U8, CONSTANT, 2),
    BY_NODE(0x1800, 1, EEPROM, 0x180),
    NUMBER(0x1800, 2, U8, EEPROM, 1),
};

/* The type of a ramp, then its six times in ms. */
#define RAMP(index)                                                                                \
    RANGED((index), 0, I8, EEPROM, 0, 0, 3), NUMBER((index) + 1, 1, U16, EEPROM, 0),               \
        NUMBER((index) + 2, 1, U16, EEPROM, 0), NUMBER((index) + 3, 1, U16, EEPROM, 0),            \
        NUMBER((index) + 4, 1, U16, EEPROM, 0), NUMBER((index) + 5, 1, U16, EEPROM, 0),            \
        NUMBER((index) + 6, 1, U16, EEPROM, 0)

static const struct sim_row valve[] = {
    NUMBER(0x4001, 0, U32, LIVE, 0),
    NUMBER(0x6040, 0, U16, PROCESS, 0),
    NUMBER(0x6041, 0, U16, LIVE, 0),
    RANGED(0x6042, 0, I8, EEPROM, 2, 0, 5),
    RANGED(0x604F, 0, I8, EEPROM, 1, 0, 1),
    NUMBER(0x6056, 0, U8, EEPROM, 0),
    RANGED(0x6300, 1, I16, PROCESS, 0, -16384, 16384),
    NUMBER(0x6301, 1, I16, LIVE, 0),
    RAMP(0x6330),
};

static const struct sim_row pressure[] = {
    RANGED(0x4220, 1, U16, EEPROM, 4000, 0, 10000),
    RANGED(0x6380, 1, I16, PROCESS, 0, 0, 4000),
    NUMBER(0x6381, 1, I16, LIVE, 0),
    RANGED(0x6391, 1, U16, EEPROM, 4000, 100, 10000),
    RAMP(0x63B0),
    RANGED(0x63F3, 1, U16, EEPROM, 164, 0, 16384),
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
    RANGED(0x4431, 1, U16, EEPROM, 164, 0, 16384),
    NUMBER(0x6043, 0, I8, EEPROM, SIM_REXROTH_FLOW),
};

static const struct sim_row axis[] = {
    STRING(0x1008, "IAC-P 4WREA"),
    RANGED(0x4431, 1, U16, EEPROM, 164, 0, 16384),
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
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(pressure), TABLE(pq)),
    .inputs = SIM_INPUT_ANALOG | SIM_INPUT_ENABLE,
    .units_per_s = {SPOOL_PERCENT_PER_S, PRESSURE_BAR_PER_S},
};

const struct sim_type sim_rexroth_iac_flow = {
    .name = "rexroth-iac-flow",
    .family = &sim_rexroth_family,
    .variant = SIM_REXROTH_FLOW,
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(pressure), TABLE(flow)),
    .inputs = SIM_INPUT_ANALOG | SIM_INPUT_ENABLE,
    .units_per_s = {FLOW_L_MIN_PER_S, PRESSURE_BAR_PER_S},
};

const struct sim_type sim_rexroth_iac_axis = {
    .name = "rexroth-iac-axis",
    .family = &sim_rexroth_family,
    .variant = SIM_REXROTH_AXIS,
    .tables = TABLES(TABLE(communication), TABLE(valve), TABLE(axis)),
    .inputs = SIM_INPUT_ANALOG | SIM_INPUT_ENABLE,
    .units_per_s = {AXIS_PERCENT_PER_S},
};
