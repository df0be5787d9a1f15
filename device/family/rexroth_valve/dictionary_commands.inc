/* Rexroth valves: what happens to a set-point before it reaches a controller. */

ROW("position-reference", 0x6311, 1, CALIBRATION | SET_UP, STROKE, M(445, 0x15, 0x1B),
    TOPIC("References and zero point"), ABOUT("The position that counts as full scale")),
ROW("position-offset", 0x6324, 1, CALIBRATION | SET_UP, I16(-FULL_SCALE, FULL_SCALE - 1),
    PERCENT(FULL_SCALE), M(411, 0x15, 0x80), ABOUT("Shifts the spool's zero point")),
ROW("flow-reference-a", 0x4400, 0, CALIBRATION | SET_UP, U16(100, 30000), TENTHS("l/min"),
    ONLY(FLOW), M(509, 0x5C, 0x14), ABOUT("100 % of the analog signals, P to A; do not raise it")),
ROW("flow-reference-b", 0x4401, 0, CALIBRATION | SET_UP, U16(100, 30000), TENTHS("l/min"),
    ONLY(FLOW), M(510, 0x5C, 0x15), ABOUT("100 % of the analog signals, P to B; do not raise it")),
ROW("pressure-reference", 0x6391, 1, SETTING | SET_UP, U16(100, 10000), TENTHS("bar"),
    WITH_PRESSURE, M(425, 0x16, 0x1B),
    ABOUT("100 % of the analog pressure signals; pressure-sensor-range at most")),

#define RAMP_TIME(name, index, ...) ROW(name, index, 1, SETTING, MILLISECONDS, __VA_ARGS__)

ROW("position-ramp-type", 0x6330, 0, SETTING, I8(0, 3), ONE_OF(ramp_types), M(400, 0x15, 0x2B),
    TOPIC("Ramps"), ABOUT("How many of the times below shape the position or flow set-point")),
RAMP_TIME("position-ramp-acceleration", 0x6331, M(401, 0x15, 0x2C),
    ABOUT("For 100 %: every change with one-time, away from zero with two-times")),
RAMP_TIME("position-ramp-acceleration-positive", 0x6332, M(402, 0x15, 0x32),
    ABOUT("From 0 to 100 %, with four-times")),
RAMP_TIME("position-ramp-acceleration-negative", 0x6333, M(403, 0x15, 0x2F),
    ABOUT("From 0 to -100 %, with four-times")),
RAMP_TIME("position-ramp-deceleration", 0x6334, M(404, 0x15, 0x35),
    ABOUT("From either end back to 0, with two-times")),
RAMP_TIME("position-ramp-deceleration-positive", 0x6335, M(405, 0x15, 0x3B),
    ABOUT("From 100 % to 0, with four-times")),
RAMP_TIME("position-ramp-deceleration-negative", 0x6336, M(406, 0x15, 0x38),
    ABOUT("From -100 % to 0, with four-times")),
ROW("pressure-ramp-type", 0x63B0, 0, SETTING, I8(0, 3), ONE_OF(ramp_types), WITH_PRESSURE,
    M(451, 0x16, 0x2B), ABOUT("How many of the times below shape the pressure set-point")),
RAMP_TIME("pressure-ramp-acceleration", 0x63B1, WITH_PRESSURE, M(452, 0x16, 0x2C),
    ABOUT("For 100 %: every change with one-time, away from zero with two-times")),
RAMP_TIME("pressure-ramp-acceleration-positive", 0x63B2, WITH_PRESSURE, M(453, 0x16, 0x32),
    ABOUT("From 0 to 100 %, with four-times")),
RAMP_TIME("pressure-ramp-acceleration-negative", 0x63B3, WITH_PRESSURE, M(454, 0x16, 0x2F),
    ABOUT("From 0 to -100 %, with four-times")),
RAMP_TIME("pressure-ramp-deceleration", 0x63B4, WITH_PRESSURE, M(455, 0x16, 0x35),
    ABOUT("From either end back to 0, with two-times")),
RAMP_TIME("pressure-ramp-deceleration-positive", 0x63B5, WITH_PRESSURE, M(456, 0x16, 0x3B),
    ABOUT("From 100 % to 0, with four-times")),
RAMP_TIME("pressure-ramp-deceleration-negative", 0x63B6, WITH_PRESSURE, M(457, 0x16, 0x38),
    ABOUT("From -100 % to 0, with four-times")),

#define HALF_STROKE I16(0, FULL_SCALE / 2), PERCENT(FULL_SCALE)

ROW("dead-band-compensation", 0x6342, 0, SETTING, I8(0, 1), ONE_OF(off_or_on), M(407, 0x15, 0x6A),
    TOPIC("Dead band"), ABOUT("Makes the spool jump over its overlap")),
ROW("dead-band-a", 0x6343, 1, SETTING, HALF_STROKE, M(408, 0x15, 0x6B),
    ABOUT("Height of the jump towards P-A")),
ROW("dead-band-b", 0x6344, 1, SETTING, HALF_STROKE, M(409, 0x15, 0x6F),
    ABOUT("Height of the jump towards P-B")),
ROW("dead-band-threshold", 0x6345, 1, SETTING, HALF_STROKE, M(410, 0x15, 0x71),
    ABOUT("The set-point at which it jumps, on both sides")),

#define STEP_ROW(step, name, index, ...) \
    BANKED_ROW("profile-" #step "-" name, index, 0, (step) + 1, SETTING, __VA_ARGS__)

#define PROFILE_STEP(step) \
    STEP_ROW(step, "pressure", 0x4300, I16(0, 10000), TENTHS("bar"), WITH_PRESSURE, \
        M(502, 0x5B, 0x14), ABOUT("The step's pressure set-point")), \
    STEP_ROW(step, "position", 0x4301, STROKE, WITHOUT_FLOW, \
        M(503, 0x5B, 0x15), ABOUT("The step's position set-point")), \
    STEP_ROW(step, "position", 0x4301, LITRES, ONLY(FLOW), \
        M(503, 0x5B, 0x15), ABOUT("The step's flow set-point")), \
    STEP_ROW(step, "wait", 0x4302, U32(0, 4294836225), IN("ms"), \
        M(504, 0x5B, 0x16), ABOUT("How long the step lasts")), \
    STEP_ROW(step, "pressure-ramp", 0x4303, MILLISECONDS, WITH_PRESSURE, \
        M(505, 0x5B, 0x17), ABOUT("The step's ramp time for pressure")), \
    STEP_ROW(step, "position-ramp", 0x4304, MILLISECONDS, \
        M(506, 0x5B, 0x18), ABOUT("The step's ramp time for position or flow")), \
    STEP_ROW(step, "next", 0x4305, U8(0, 5), \
        M(507, 0x5B, 0x19), ABOUT("The step that follows"))

ROW("profile-selector", BANK_SELECTOR, 0, EEPROM, U8(0, 5), M(508, 0x5B, 0x1A),
    TOPIC("Command profile"), ABOUT("The step that 0x4300 to 0x4305 show; the gateway sets it")),
PROFILE_STEP(0), PROFILE_STEP(1), PROFILE_STEP(2),
PROFILE_STEP(3), PROFILE_STEP(4), PROFILE_STEP(5),
