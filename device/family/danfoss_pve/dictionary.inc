/* PVE-CI: all of its objects. */

DEVICE_TYPE_ROW,
ROW("software-version", 0x100A, 0, RO, ANY_TEXT, ABOUT("Version, part number and date")),
IDENTITY_ROWS,
ROW("serial-text", 0x6052, 0, RO, ANY_TEXT, ABOUT("The serial number as a text")),
ROW("description", 0x6053, 0, STORABLE | PARAMETER_SETTING | SET_UP, TEXT(10),
    ABOUT("Free for the user; shown as the device's name")),
ROW("capability", 0x605F, 0, RO, HEX_U32, ABOUT("What kind of valve it is, in CiA 408's bits")),
ERROR_REGISTER_ROW,
ROW("error-count", 0x1003, 0, RO | ACTION, U8(0, 8),
    ABOUT("How many errors its history holds, if any; only 0 can be written, which empties it")),
ERROR_ROW(1), ERROR_ROW(2), ERROR_ROW(3), ERROR_ROW(4),
ERROR_ROW(5), ERROR_ROW(6), ERROR_ROW(7), ERROR_ROW(8),

#define COUNTER_ROW(name, index, ...) ROW(name "-count", index, 0, RO, U8(0, 127), __VA_ARGS__)

COUNTER_ROW("supply-high", 0x2001, TOPIC("Occurrence counters"), ABOUT("Of error 0x3411")),
COUNTER_ROW("supply-low", 0x2002, ABOUT("Of error 0x3412")),
COUNTER_ROW("temperature-error", 0x200F, ABOUT("Of error 0x8301")),
COUNTER_ROW("can-error", 0x2019, ABOUT("Of error 0x8140")),
COUNTER_ROW("spool-error", 0x201D, ABOUT("Of error 0x8305, which includes float not reached")),
COUNTER_ROW("set-point-timeout", 0x2023, ABOUT("Of error 0x8003")),
COUNTER_ROW("internal-error", 0x2040, ABOUT("Of error 0x1000")),
ROW("clear-counters", 0x1011, 5, ACTION | WEARS,
    U32(SIGNATURE_CLEAR_COUNTERS, SIGNATURE_CLEAR_COUNTERS), ONE_OF(clear_counters),
    ABOUT("Sets all of them to 0, which takes 50 ms or more")),

/* A mapping is in no backup: it takes a procedure, and the driver works with any that is valid. */
#define ENTRY_ROW(pdo, index, place) \
    ROW(pdo "-map-" #place, index, place, STORABLE | SET_UP, HEX_U32, \
        ABOUT("Index, sub-index and length in bits of a mapped object"))

#define MAPPING_ROWS(pdo, index) \
    ROW(pdo "-map-count", index, 0, STORABLE | SET_UP, U8(0, 8), \
        ABOUT("How many of the entries below are in use")), \
    ENTRY_ROW(pdo, index, 1), ENTRY_ROW(pdo, index, 2), ENTRY_ROW(pdo, index, 3), \
    ENTRY_ROW(pdo, index, 4), ENTRY_ROW(pdo, index, 5), ENTRY_ROW(pdo, index, 6), \
    ENTRY_ROW(pdo, index, 7), ENTRY_ROW(pdo, index, 8)

ROW("sync-id", 0x1005, 0, STORABLE | COB_ID, HEX_U32, TOPIC("Communication"),
    ABOUT("COB-ID of the SYNC that it follows")),
ROW("store", 0x1010, 1, ACTION | WEARS, U32(SIGNATURE_SAVE, SIGNATURE_SAVE),
    ONE_OF(dictionary_save), ABOUT("Keeps what needs a store; wait 500 ms before a reset")),
ROW("restore-defaults", 0x1011, 1, ACTION | WEARS | SET_UP | RESTART,
    U32(SIGNATURE_LOAD, SIGNATURE_LOAD), ONE_OF(dictionary_load),
    ABOUT("Puts what needs a store back to the factory's values")),
ROW("emergency-id", 0x1014, 0, RO, HEX_U32, ABOUT("COB-ID of its error messages")),
ROW("heartbeat-time", 0x1017, 0, STORABLE | OWNERSHIP, U16(0, 32767), IN("ms"),
    ABOUT("Time between two heartbeats, in steps of 10 ms; 0 for none")),
ROW("emergency-stop-id", 0x1028, 1, STORABLE | COB_ID, HEX_U32,
    ABOUT("COB-ID on which error code 0x1000 stops it while active; bit 31 switches that off")),
PDO_ID_ROW("rpdo1", 0x1400, STORABLE, "the command, changed only while the PDO is off"),
ROW("rpdo1-type", 0x1400, 2, RO, U8(255, 255), ONE_OF(event_driven),
    ABOUT("A command always counts at once")),
MAPPING_ROWS("rpdo1", 0x1600),
PDO_ID_ROW("tpdo1", 0x1800, STORABLE, "the feedback, changed only while the PDO is off"),
ROW("tpdo1-type", 0x1800, 2, STORABLE | PARAMETER_SETTING | SET_UP, U8(1, 240),
    OR_ONE_OF(event_driven),
    ABOUT("Feedback comes at every n-th SYNC, or in answer to each command")),
MAPPING_ROWS("tpdo1", 0x1A00),

#define STROKE I16(-FULL_SCALE, FULL_SCALE), PERCENT(FULL_SCALE), OR_ONE_OF(in_float)
#define STROKE_8_BIT I8(-127, 127), PERCENT(127)
#define STROKE_PER_MILLE I16(-1000, 1000), PERCENT(1000)

ROW("device-mode", 0x6042, 0, RW | OWNERSHIP, I8(1, 2), ONE_OF(device_modes), TOPIC("Live values"),
    ABOUT("With hand, its solenoids are off and the lever moves the spool")),
ROW("control-word", 0x6040, 0, COMMAND, ANY_U16, BITS(control_bits),
    ABOUT("As last received; the first three bits together enable it")),
ROW("status-word", 0x6041, 0, RO, ANY_U16, BITS(status_bits),
    ABOUT("As in its feedback; without ready it has a fault")),
ROW("position-command", 0x6300, 1, COMMAND, STROKE, ABOUT("The spool's set-point")),
ROW("position-command-8-bit", 0x3300, 0, COMMAND, STROKE_8_BIT, ABOUT("The set-point in one byte")),
ROW("position-command-per-mille", 0x3303, 0, COMMAND, STROKE_PER_MILLE,
    ABOUT("The set-point in steps of 0.1 %")),
ROW("position-actual", 0x6301, 1, RO, STROKE, ABOUT("Where the spool is; extend is positive")),
ROW("position-actual-8-bit", 0x3301, 0, RO, STROKE_8_BIT, ABOUT("The position in one byte")),
ROW("position-actual-inverted", 0x3302, 0, RO, STROKE_8_BIT,
    ABOUT("The position in one byte, with retract positive")),
ROW("position-actual-per-mille", 0x3304, 0, RO, STROKE_PER_MILLE,
    ABOUT("The position in steps of 0.1 %")),
