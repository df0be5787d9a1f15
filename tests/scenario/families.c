#include "tests/scenario/families.h"

#include "base/array.h"

#include <limits.h>
#include <stdio.h>

#define CANOPEN "protocol: canopen, bitrate: 250000"
#define J1939 "protocol: j1939, bitrate: 250000"
#define PROFIBUS "protocol: profibus, bitrate: 500000"
#define REXROTH_DP(safe) "05#", safe, "85#", 0x5236, "0x5236", NULL, 10, 100
#define REXROTH "201#", "201#000000000000", "181#", 0x5236, "0x5236", "0x8100", 10, 100, "", false
#define EDS(name) "eds: '" TEST_FILES "/" name ".eds'"
#define GENERIC 0x4200, "0x4200"

static const struct family families[] = {
    {"rexroth-ifb", CANOPEN, 1, "position", REXROTH},
    {"rexroth-iac-pq", CANOPEN, 1, "position", REXROTH},
    {"rexroth-iac-flow", CANOPEN, 1, "flow", REXROTH},
    {"rexroth-iac-axis", CANOPEN, 1, "position", REXROTH},
    {"rexroth-sydfec", CANOPEN, 2, "swivel", "202#", "202#0100000000", "182#", 0xFF03, "0xFF03",
     "0x8102", 10, 100, "", false},
    {"danfoss-pve-ci", CANOPEN, 16, "position", "210#", "210#03000000", "190#", 0x3412, "0x3412",
     "0x8003", 0, 100, "", false},
    {"cia408", CANOPEN, 3, "position", "203#", "203#01000000", "183#", GENERIC, "0x8130", 0, 100,
     EDS("valve"), false},
    {"cia408", CANOPEN, 3, "position", "203#", "203#010000000000", "183#", GENERIC, "0x8130", 10,
     100, EDS("valve-float"), false},
    {"cia408", CANOPEN, 3, "position", "303#", "303#010001", "183#", GENERIC, "0x8250", 0, 120,
     EDS("valve-split"), false},
    {"danfoss-pve-ci", J1939, 0x83, "position", "0CFE3306#", "0CFE3306#00FF00FFFFFFFFFF",
     "0CFE1383#", 0x040273, "0x40273", "0x938FE9", 0, 300, "", false},
    {"isobus-valve", J1939, 0x85, "position", "0CFE3506#", "0CFE3506#00FF00FFFFFFFFFF", "0CFE1585#",
     0x0400A8, "0x400A8", "0x9027F", 0, 300, "", false},
    {"rexroth-ifb", PROFIBUS, 5, "position", REXROTH_DP("05#00000000"), "telegram: 3", false},
    {"rexroth-ifb", PROFIBUS, 5, "position", REXROTH_DP("05#00000000"), "telegram: 4", false},
    {"rexroth-iac-pq", PROFIBUS, 5, "position", REXROTH_DP("05#000000000000"), "telegram: 5",
     false},
    {"rexroth-iac-flow", PROFIBUS, 5, "flow", REXROTH_DP("05#000000000000"), "telegram: 6", false},
    {"rexroth-iac-axis", PROFIBUS, 5, "position", REXROTH_DP("05#000000000000"), "telegram: 5",
     true},
};

const struct family *family;

int family_open(void **state)
{
    (void)state;
    char valve[PATH_MAX];
    snprintf(
        valve, sizeof valve,
        "{name: boom, slot: 1, type: %s, address: %u, control: modbus, limits: {%s: [-80, 80]}, "
        "%s}",
        family->type, family->address, family->limits, family->valve_keys);
    rig_open(family->bus_keys, valve);
    return 0;
}

int run_for_each_family(const struct CMUnitTest *tests, size_t count)
{
    int failures = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(families); i++) {
        family = &families[i];
        print_message("%s, %s\n", family->type, family->bus_keys);
        failures += _cmocka_run_group_tests(family->type, tests, count, NULL, NULL);
    }
    return failures > 0;
}

void assert_stays_safe_ms(int64_t ms)
{
    struct sim_status before = rig_truth();
    assert_false(before.enabled);
    rig_run_ms(ms);
    assert_int_equal(rig_truth().starts, before.starts);
}

void assert_restarts_after_off(void)
{
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(PLC_SCAN_MS);
    assert_true(rig_status().ready);
    rig_plc(MODE_RUN, 30, 100);
    rig_await("running");
    rig_run_ms(1000);
    assert_state("running");
    assert_trip("none");
    assert_near(rig_truth().set_points[0], 30);
    assert_int_equal(rig_status().error_count, 0);
}
