/* SYDFEC: set-points, special functions, transducers and calibration. */

/* Before every row in bar that is a fraction of it, so that a restore sets it first. */
ROW("nominal-pressure", 0x5208, 2, SETTING | SET_UP, U16(1, 450), IN("bar"),
    TOPIC("Set-points and their source"), ABOUT("Full scale of pressure set-points and feedback")),
ROW("command-source", 0x5208, 1, EEPROM | OWNERSHIP, U16(0, 3), ONE_OF(command_sources),
    ABOUT("Where set-points come from")),
ROW("call-up-1-swivel", 0x5210, 3, SETTING, SWIVEL, ABOUT("Called up by DI1 alone")),
ROW("call-up-1-pressure", 0x5210, 4, SETTING, U16(0, FULL_SCALE), OF_NOMINAL,
    ABOUT("Called up by DI1 alone")),
ROW("call-up-2-swivel", 0x5210, 5, SETTING, SWIVEL, ABOUT("Called up by AI1 alone")),
ROW("call-up-2-pressure", 0x5210, 6, SETTING, U16(0, FULL_SCALE), OF_NOMINAL,
    ABOUT("Called up by AI1 alone")),
ROW("call-up-3-swivel", 0x5210, 7, SETTING, SWIVEL, ABOUT("Called up by DI1 and AI1 together")),
ROW("call-up-3-pressure", 0x5210, 8, SETTING, U16(0, FULL_SCALE), OF_NOMINAL,
    ABOUT("Called up by DI1 and AI1 together")),
ROW("pressure-ramp-up", 0x5211, 1, SETTING, U16(0, 65000), TENTHS("bar/s"),
    ABOUT("Fastest rise of the pressure set-point; 0 for no ramp")),
ROW("pressure-ramp-down", 0x5211, 2, SETTING, U16(0, 65000), TENTHS("bar/s"),
    ABOUT("Fastest fall of the pressure set-point, also in a stop; 0 for no ramp")),
ROW("swivel-ramp-up", 0x5211, 3, SETTING, U16(0, 65000), TENTHS("%/s"),
    ABOUT("Fastest rise of the swivel set-point; 0 for no ramp")),
ROW("swivel-ramp-down", 0x5211, 4, SETTING, U16(0, 65000), TENTHS("%/s"),
    ABOUT("Fastest fall of the swivel set-point, also in a stop; 0 for no ramp")),

ROW("power-limit", 0x5100, 0, SETTING, I16(0, FULL_SCALE), PERCENT(FULL_SCALE),
    TOPIC("Special functions"), ABOUT("Limits pressure times swivel angle; 100 % for no limit")),
/* A pump that has changed over follows these two, so writing them then would command it. */
ROW("changeover-swivel", 0x5101, 0, SETTING | SET_UP, SWIVEL,
    ABOUT("The swivel set-point after a changeover")),
ROW("changeover-pressure", 0x5102, 0, SETTING | SET_UP, PRESSURE,
    ABOUT("The pressure set-point after a changeover")),
ROW("changeover-threshold", 0x5103, 0, SETTING, I16(0, FULL_SCALE), SCALED(FULL_SCALE, 315, "bar"),
    ABOUT("The pressure that triggers a changeover")),
ROW("group-role", 0x5300, 0, EEPROM | SET_UP, I16(0, 1), ONE_OF(roles),
    ABOUT("Its part while master/slave operation is enabled")),
ROW("group-interval", 0x5300, 1, EEPROM | SET_UP, I16(2, 100), SCALED(4, 3, "ms"),
    ABOUT("Time between two commands of a master to its slaves")),
ROW("swivel-controller", 0x5310, 0, WO | SET_UP, I16(0, KEY), ONE_OF(on_or_off),
    ABOUT("While off, only pressure is controlled; on again after a power cycle")),
ROW("analog-output-1", 0x5700, 1, SETTING, ANY_U16,
    ABOUT("Which signal this output shows; codes not published")),
ROW("analog-output-2", 0x5700, 2, SETTING, ANY_U16,
    ABOUT("Which signal this output shows; codes not published")),

#define CALIBRATES (ACTION | WEARS | PARAMETER_MOVES)
#define STATUS_ROW(name, index, sub) \
    ROW(name "-calibration-status", index, sub, RO, ANY_U16, ONE_OF(calibration_states), \
        ABOUT("How that calibration is going, or has ended"))

#define TRANSDUCER_TYPE (SETTING | SET_UP | RESTART)
#define TRANSDUCER_ROWS(input, index, first) \
    ROW("transducer-" #input "-range", index, first, SETTING | SET_UP, I16(1, 450), IN("bar"), \
        ABOUT("The pressure at full signal")), \
    ROW("transducer-" #input "-tolerance", index, (first) + 1, SETTING, I16(0, 1000), \
        PERCENT(10000), ABOUT("The largest offset that a calibration accepts")), \
    ROW("transducer-" #input "-offset", index, (first) + 2, RO, I16(-1000, 1000), PERCENT(10000), \
        ABOUT("Found by calibration")), \
    ROW("transducer-" #input "-calibrate", index, (first) + 3, CALIBRATES, ANY_I16, \
        ABOUT("Takes the present pressure as 0 bar")), \
    STATUS_ROW("transducer-" #input, index, (first) + 4)

ROW("transducer-1-type", 0x5200, 0, TRANSDUCER_TYPE, I16(0, 7), ONE_OF(any_signal),
    TOPIC("Pressure transducers"),
    ABOUT("The signal on pins 10 and 11; hm16 means the M12 socket")),
TRANSDUCER_ROWS(1, 0x5200, 1),
ROW("transducer-2-type", 0x5222, 1, RO, I16(0, 7), ONE_OF(any_signal),
    ABOUT("The signal on the M12 socket, always 0.5 to 5 V")),
TRANSDUCER_ROWS(2, 0x5222, 2),
ROW("transducer-3-type", 0x5223, 1, TRANSDUCER_TYPE, I16(2, 7), ONE_OF(ten_volt_signal),
    ABOUT("The signal on pins 7 and 4")),
TRANSDUCER_ROWS(3, 0x5223, 2),
ROW("transducer-4-type", 0x5224, 1, TRANSDUCER_TYPE, I16(2, 7), ONE_OF(ten_volt_signal),
    ABOUT("The signal on pins 5 and 4")),
TRANSDUCER_ROWS(4, 0x5224, 2),

/* The points are checked against the limits before a calibration, and must not change during one. */
#define VALVE_OFFSET I16(-819, 819), PERCENT(8190)
#define POINT_ROWS(point, lowest, highest) \
    ROW("valve-point-" #point, 0x5205, (point) + 2, SETTING | SET_UP, U16(lowest, highest), \
        IN("bar"), ABOUT("A pressure at which the valve is calibrated; the four must ascend")), \
    ROW("valve-offset-" #point, 0x5205, (point) + 6, RO, VALVE_OFFSET, \
        ABOUT("Found by calibration at that point"))

ROW("valve-offset", 0x5205, 0, RO, VALVE_OFFSET, TOPIC("Calibration"),
    ABOUT("The mean of the four below")),
POINT_ROWS(1, 5, 285), POINT_ROWS(2, 15, 295), POINT_ROWS(3, 25, 305), POINT_ROWS(4, 35, 315),
ROW("valve-calibrate", 0x5205, 1, CALIBRATES, ANY_I16,
    ABOUT("Runs the pump through the four points, for about 60 s")),
STATUS_ROW("valve", 0x5205, 2),
ROW("swivel-offset", 0x5201, 0, RO, I16(-1638, 1638), PERCENT(FULL_SCALE),
    ABOUT("Of the swivel angle sensor, found by calibration")),
ROW("swivel-offset-calibrate", 0x5201, 1, CALIBRATES, ANY_I16,
    ABOUT("Runs the pump at 20 bar, for about 20 s")),
STATUS_ROW("swivel-offset", 0x5201, 2),
ROW("swivel-gain", 0x5202, 0, RO, I16(0, FULL_SCALE), FACTOR(0x2000),
    ABOUT("Of the swivel angle sensor, found by calibration")),
ROW("swivel-gain-calibrate", 0x5202, 1, CALIBRATES, ANY_I16,
    ABOUT("Runs the pump at full flow with a set-point of 100 bar, for about 20 s")),
STATUS_ROW("swivel-gain", 0x5202, 2),
ROW("leakage-compensation", 0x5104, 0, CALIBRATION, I16(0, 4915), PERCENT(FULL_SCALE),
    ABOUT("Swivel angle added at 315 bar, while the control byte asks for it")),
ROW("leakage-calibrate", 0x5104, 1, CALIBRATES, PRESSURE,
    ABOUT("Runs the pump at 20 bar and then at this pressure (over 50 bar), for about 60 s")),
STATUS_ROW("leakage", 0x5104, 2),
ROW("reset-calibration", 0x52FF, 0, ACTION | WEARS | SET_UP, I16(KEY, KEY), ONE_OF(reset),
    ABOUT("Forgets the results of all calibrations")),
