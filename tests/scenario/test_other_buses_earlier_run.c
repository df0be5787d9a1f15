/* On J1939 and PROFIBUS, a valve that a killed daemon left running stops, whatever the new file. */
#include "base/array.h"
#include "base/text.h"
#include "tests/scenario/slaves.h"

#define J1939_BUS "protocol: j1939, bitrate: 250000"

/* A watchdog that outlasts the restart by far, and the gateway's usual pause between two tries. */
#define SLOW_DP_BUS DP_BUS ", guard_ms: 500"

#define ENTRY(name, slot, keys) "{name: " name ", slot: " #slot ", " keys "},"
#define OWNED ", control: modbus, command_timeout_ms: 2000"
#define PVE(address) "type: danfoss-pve-ci, address: " #address
#define IFB(address) "type: rexroth-ifb, address: " #address

struct change {
    const char *bus_keys;
    const char *valves;
    int stops_within_ms;
};

/* The PLC goes on sending `run`. */
static void assert_stops(const char *bus, const char *valves, const struct change *change)
{
    char new_bus[128];
    text_format(new_bus, sizeof new_bus, "%s, %s", bus, change->bus_keys);
    rig_open(bus, valves);
    rig_start_running(40, 0);
    struct sim_device *device = rig_device();
    rig_kill();
    rig_reconfigure(new_bus, change->valves);
    rig_start();
    rig_run_ms(change->stops_within_ms);
    assert_false(sim_device_status(device).enabled);
    rig_run_ms(4000);
    assert_int_equal(sim_device_status(device).starts, 1);
    assert_int_equal(rig_close(NULL), 0);
}

static void a_j1939_valve_stops(void **state)
{
    (void)state;
    static const struct change changes[] = {
        {"", ENTRY("b", 2, PVE(0x84) OWNED), 260},
        {"", ENTRY("b", 1, PVE(0x83) OWNED) ENTRY("a", 2, PVE(0x84) OWNED), 260},
        {"", ENTRY("a", 1, PVE(0x83) ", control: none"), 260},
        {"", ENTRY("a", 1, "type: isobus-valve, address: 0x83, valve_number: 9" OWNED), 260},
        {"", ENTRY("a", 1, "type: isobus-valve, address: 0xA0, valve_number: 3" OWNED), 260},
        {"address: 7", ENTRY("a", 1, PVE(0x83) OWNED), 260},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(changes); i++) {
        assert_stops(J1939_BUS, ENTRY("a", 1, PVE(0x83) OWNED) ENTRY("b", 2, PVE(0x84) OWNED),
                     &changes[i]);
    }
}

static void a_profibus_valve_stops(void **state)
{
    (void)state;
    static const struct change changes[] = {
        {"", ENTRY("b", 2, IFB(6) OWNED), 60},
        {"", ENTRY("a", 1, IFB(6) OWNED) ENTRY("b", 2, IFB(5) OWNED), 60},
        {"", ENTRY("a", 1, IFB(5) ", control: none"), 60},
        {"", ENTRY("a", 1, "type: rexroth-iac-pq, address: 5" OWNED), 60},
        {"", ENTRY("a", 1, IFB(5) OWNED ", user_prm_data: [1]"), 60},
        {"address: 2", ENTRY("a", 1, IFB(5) OWNED), 1510},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(changes); i++) {
        assert_stops(SLOW_DP_BUS, ENTRY("a", 1, IFB(5) OWNED) ENTRY("b", 2, IFB(6) OWNED),
                     &changes[i]);
    }
}

static void so_does_one_that_misses_the_clear_and_fails_its_start_up(void **state)
{
    (void)state;
    rig_open(SLOW_DP_BUS, ENTRY("a", 1, IFB(5) OWNED));
    rig_start_running(40, 0);
    rig_kill();
    rig_reconfigure(SLOW_DP_BUS, ENTRY("a", 1, IFB(5) OWNED ", telegram: 4"));
    rig_drop("7F:58");
    rig_start();
    rig_run_ms(100);
    assert_state("fault");
    assert_false(rig_truth().enabled);
}

static void one_that_is_locked_by_the_old_address_is_left_alone_for_its_watchdog(void **state)
{
    (void)state;
    rig_open(SLOW_DP_BUS, ENTRY("a", 1, IFB(5) OWNED));
    rig_start_running(40, 0);
    rig_kill();
    rig_reconfigure(SLOW_DP_BUS ", address: 2", ENTRY("a", 1, IFB(5) OWNED));
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("fault");
    rig_mark();
    rig_run_ms(1600);
    assert_string_equal(rig_sent("05"), "");
    rig_await("off");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_j1939_valve_stops),
        cmocka_unit_test(a_profibus_valve_stops),
        DP_TEST(so_does_one_that_misses_the_clear_and_fails_its_start_up),
        DP_TEST(one_that_is_locked_by_the_old_address_is_left_alone_for_its_watchdog),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
