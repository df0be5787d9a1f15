/* The SYDFEC's procedures of 17.4 and chapter 18, in the order that the manual recommends. */
#include "device/family/rexroth_sydfec/pump.h"

/* The manual does not say which number starts a calibration, only that a write does. */
#define START 1
#define RESET_KEY 0x5555

#define OIL_IS_WARM "The oil is at its working temperature."
#define MOTOR_RUNS "The pump's motor is running."
#define MOTOR_IS_OFF "The pump's motor is switched off, and cannot be started."
#define NO_ACTUATORS "Every actuator is shut off from the pump."

#define FAILURE_BUSY                                                                               \
    {                                                                                              \
        0x0002, "another calibration is running"                                                   \
    }
#define FAILURES_OF_A_RUN                                                                          \
    FAILURE_BUSY, {0x0004, "it was stopped through its control byte"},                             \
    {                                                                                              \
        0x0010, "it is working as a slave"                                                         \
    }
#define FAILURE_UNSTEADY_SWIVEL                                                                    \
    {                                                                                              \
        0x2000, "the swivel angle did not hold still"                                              \
    }

static const struct choice transducer_failures[] = {
    FAILURE_BUSY,
    {0x1000, "the offset is beyond the transducer's tolerance; is there pressure left?"},
    {0, NULL},
};

static const struct choice valve_failures[] = {
    FAILURES_OF_A_RUN,
    {0x0008, "valve-point-1 to valve-point-4 do not ascend"},
    {0x1000, "the valve's offset is beyond 10 %"},
    {0x2000, "the pressure did not hold still"},
    {0x4000, "the pressure missed its set-point by over 15 bar; is the motor running?"},
    {0, NULL},
};

static const struct choice offset_failures[] = {
    FAILURES_OF_A_RUN,
    {0x1000, "the sensor's offset is beyond 10 %"},
    FAILURE_UNSTEADY_SWIVEL,
    {0x4000, "the pressure was not between 12 and 28 bar; is the motor running?"},
    {0, NULL},
};

static const struct choice gain_failures[] = {
    FAILURES_OF_A_RUN,
    {0x1000, "the sensor's gain is off by over 10 %"},
    FAILURE_UNSTEADY_SWIVEL,
    {0x4000, "the pressure rose above 80 bar; the full flow needs a way to the tank"},
    {0x8000, "the swivel angle sensor's cable is broken"},
    {0, NULL},
};

static const struct choice leakage_failures[] = {
    FAILURES_OF_A_RUN,
    {0x1000, "the leakage is over 30 %"},
    FAILURE_UNSTEADY_SWIVEL,
    {0x4000, "the pressure stayed below 50 bar, or missed its set-point by over 10 bar"},
    {0, NULL},
};

const struct calibration sydfec_calibrations[] = {
    {
        .name = "transducer-setup",
        .usage = "input=1..4 [type=4-20mA] [range=BAR] [sets=0,1,...]",
        .purpose =
            "Tells the pump which pressure transducer it has, and which parameter sets use it.",
        .conditions = {MOTOR_IS_OFF},
        .inputs = 4,
        .arguments = {{"type", "transducer-#-type", false},
                      {"range", "transducer-#-range", false},
                      {"sets", "set-#-transducer", true}},
        .results = {"transducer-#-type", "transducer-#-range"},
        .after_success = "A new type counts only after a power cycle of the pump's electronics. "
                         "Then calibrate the transducer, and only then start the motor.",
    },
    {
        .name = "transducer",
        .usage = "input=1..4",
        .purpose = "Takes the present signal of a pressure transducer as 0 bar.",
        .conditions = {MOTOR_IS_OFF, "No pressure is left in the system.", OIL_IS_WARM},
        .inputs = 4,
        .start = "transducer-#-calibrate",
        .start_number = START,
        .status = "transducer-#-calibration-status",
        .failures = transducer_failures,
        .seconds = 1,
        .results = {"transducer-#-offset"},
        .after_failure = "its offset is now 0",
    },
    {
        .name = "valve",
        .purpose = "Measures the pilot valve's offset at the pressures valve-point-1 to 4.",
        .conditions = {MOTOR_RUNS, NO_ACTUATORS, OIL_IS_WARM},
        .start = "valve-calibrate",
        .start_number = START,
        .status = "valve-calibration-status",
        .failures = valve_failures,
        .seconds = 60,
        .pressures = {"valve-point-1", "valve-point-2", "valve-point-3", "valve-point-4"},
        .results = {"valve-offset", "valve-offset-1", "valve-offset-2", "valve-offset-3",
                    "valve-offset-4"},
        .after_failure = "its offsets are now 0",
    },
    {
        .name = "swivel-offset",
        .purpose = "Finds the zero of the swivel angle sensor.",
        .conditions = {MOTOR_RUNS, NO_ACTUATORS, "No oil flows to or from the tank.",
                       "The pump is not in regenerative operation.", OIL_IS_WARM},
        .start = "swivel-offset-calibrate",
        .start_number = START,
        .status = "swivel-offset-calibration-status",
        .failures = offset_failures,
        .seconds = 20,
        .pressure_bar = 20,
        .results = {"swivel-offset"},
        .after_failure = "its offset is now 0",
    },
    {
        .name = "swivel-gain",
        .purpose =
            "Finds the gain of the swivel angle sensor, at 100 % swivel whatever the limits.",
        .conditions = {MOTOR_RUNS,
                       "The pump's full flow can pass: through a hydraulic motor, or a relief "
                       "valve set to 20 to 80 bar.",
                       "The swivel-offset calibration has been done.", OIL_IS_WARM},
        .start = "swivel-gain-calibrate",
        .start_number = START,
        .status = "swivel-gain-calibration-status",
        .failures = gain_failures,
        .seconds = 20,
        .pressure_bar = 100,
        .results = {"swivel-gain"},
        .after_failure = "its gain is now 1",
    },
    {
        .name = "leakage",
        .usage = "pressure=BAR",
        .purpose = "Measures the leakage at 20 bar, and at a pressure near the top of your range.",
        .conditions = {MOTOR_RUNS, NO_ACTUATORS, "The swivel-offset calibration has been done.",
                       "In regenerative operation, its software is S5.15A6.11C1.52 or later.",
                       OIL_IS_WARM},
        .arguments = {{"pressure", "leakage-calibrate", false}},
        .status = "leakage-calibration-status",
        .failures = leakage_failures,
        .seconds = 60,
        .pressure_bar = 20,
        .above_bar = 50,
        .results = {"leakage-compensation"},
        .after_failure = "its leakage-compensation is now 9 %",
    },
    {
        .name = "reset",
        .purpose = "Forgets the results of all calibrations.",
        .conditions = {"You can calibrate it again: only leakage-compensation can be restored."},
        .start = "reset-calibration",
        .start_number = RESET_KEY,
        .results = {"valve-offset", "swivel-offset", "swivel-gain", "leakage-compensation"},
    },
    {.name = NULL},
};
