/* What the stories about several SYDFECs share. Commands here last, and are sent once. */
#ifndef TESTS_SCENARIO_PUMPS_H
#define TESTS_SCENARIO_PUMPS_H

#include "tests/scenario/rig.h"
#include "valve/parameter/job.h"

#define ARM 0x02
#define COUPLE 0x04

#define PUMP_BUS "protocol: canopen, bitrate: 500000"
#define PUMP(node, keys)                                                                           \
    "{name: p" #node ", slot: " #node ", address: " #node                                          \
    ", type: rexroth-sydfec, control: modbus, command_timeout_ms: 60000, " keys "},"

/* Each is applied when time next runs. */
void pump_run(size_t pump, uint16_t options, double swivel, double pressure);
void pump_off(size_t pump);

/* Starts the daemon, and leaves every pump off and ready. */
void pumps_start(void);

/* Starts them all at 50 % and 100 bar, and forgets the wire and the events. */
void pumps_run(uint16_t options);

/* "running tripped/stopped": each one's state, with its trip reason if it has one. */
const char *pumps_states(void);
#define assert_states(expected) assert_string_equal(pumps_states(), expected)

/* The text of its current error. */
const char *pump_error(size_t pump);

/* Sets a parameter through valvectl's way, and runs until that has ended. */
struct job pump_set(size_t pump, const char *name, const char *value);

int64_t pump_object(size_t pump, uint16_t index, uint8_t sub);
struct sim_status pump_truth(size_t pump);

#endif
