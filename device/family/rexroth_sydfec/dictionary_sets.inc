/* SYDFEC: the 16 controller parameter sets. */

#define SET_ROW(set, name, sub, ...) ROW("set-" #set "-" name, 0x5400 + (set), sub, __VA_ARGS__)

#define SET(set) \
    SET_ROW(set, "pressure-p-positive", 0x0, SETTING, I16(1, 1000), \
        ABOUT("Proportional gain of the pressure controller, for positive deviations")), \
    SET_ROW(set, "pressure-p-negative", 0x1, SETTING, I16(1, 1000), \
        ABOUT("Proportional gain of the pressure controller, for negative deviations")), \
    SET_ROW(set, "pressure-d-positive", 0x2, SETTING, I16(0, 30000), \
        ABOUT("Derivative gain of the pressure controller, in the positive direction")), \
    SET_ROW(set, "pressure-d-negative", 0x3, SETTING, I16(0, 30000), \
        ABOUT("Derivative gain of the pressure controller, in the negative direction")), \
    SET_ROW(set, "swivel-rate-feedback", 0x4, SETTING, I16(0, 2000), \
        ABOUT("Feeds the swivel angle's rate of change into the pressure controller")), \
    SET_ROW(set, "pressure-gate-time", 0x5, SETTING, I16(0, 120), \
        ABOUT("Gate time for the actual pressure")), \
    SET_ROW(set, "swivel-gate-time", 0x6, SETTING, I16(0, 120), \
        ABOUT("Gate time for the actual swivel angle")), \
    SET_ROW(set, "transducer", 0x7, SETTING | SET_UP, I16(1, 4), \
        ABOUT("The pressure transducer that this set uses")), \
    SET_ROW(set, "swivel-p", 0x8, SETTING, I16(1, 1000), \
        ABOUT("Proportional gain of the swivel angle controller")), \
    SET_ROW(set, "slave-feedforward", 0x9, SETTING, I16(0, FULL_SCALE), FACTOR(FULL_SCALE), \
        ABOUT("Share of the master's valve set-point that a slave adds to its own"))

#define LARGE_SET(set) \
    SET(set), \
    SET_ROW(set, "pressure-rate-feedback", 0xA, SETTING, I16(0, 15000), \
        ABOUT("Feeds the pressure's rate of change into the swivel angle controller")), \
    SET_ROW(set, "threshold-positive", 0xB, SETTING, I16(0, 450), IN("bar"), \
        ABOUT("The positive pressure deviation at which the second gain takes over")), \
    SET_ROW(set, "pressure-p2-positive", 0xC, SETTING, I16(1, 1000), \
        ABOUT("Proportional gain beyond the positive threshold")), \
    SET_ROW(set, "threshold-negative", 0xD, SETTING, I16(0, 450), IN("bar"), \
        ABOUT("The negative pressure deviation at which the second gain takes over")), \
    SET_ROW(set, "pressure-p2-negative", 0xE, SETTING, I16(1, 1000), \
        ABOUT("Proportional gain beyond the negative threshold")), \
    SET_ROW(set, "pressure-d-filter", 0xF, SETTING, I16(0, 8), \
        ABOUT("Smooths the derivative part of the pressure controller"))

/* A set names its transducer, so choosing a set can rescale the pressure loop. */
ROW("set-source", 0x5209, 1, SETTING | SET_UP, U16(0, 3), ONE_OF(set_sources),
    TOPIC("Controller parameter sets"), ABOUT("What chooses the set in use")),
ROW("win-ped-set", 0x5209, 2, SETTING | SET_UP, U16(0, 15),
    ABOUT("The set in use while set-source is win-ped")),
SET(0), SET(1), SET(2), SET(3), SET(4), SET(5), SET(6), SET(7), SET(8), SET(9), SET(10), SET(11),
LARGE_SET(12), LARGE_SET(13), LARGE_SET(14), LARGE_SET(15),
