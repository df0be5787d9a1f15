/* Narrow windows in which two events meet. The fault campaign has found each of them. */
#include "tests/scenario/line.h"

#define J1939 "protocol: j1939, bitrate: 250000, cycle_ms: 200"
#define DP "protocol: profibus, bitrate: 500000, guard_ms: 50, life_factor: 2"
#define SLAVE(n)                                                                                   \
    "{name: v" #n ", slot: " #n ", type: rexroth-ifb, address: " #n ", control: modbus}"
#define VALVE(n)                                                                                   \
    "{name: v" #n ", slot: " #n ", type: isobus-valve, address: 0x8" #n ", control: modbus}"

/* They hear the gateway, and are lost in the instant in which they trip. */
static void lose_running_slaves(void)
{
    rig_open(DP, SLAVE(2) "," SLAVE(3) "," SLAVE(4));
    rig_start_running(50, 0);
    assert_true(sim_device_status(rig_device_of(2)).enabled);
    rig_drop("8 E5");
    for (int ms = 0; ms < 200 && rig_status_of(2).state != STATE_OFFLINE; ms++) {
        rig_run_ms(1);
    }
    assert_int_equal(rig_status_of(2).state, STATE_OFFLINE);
}

static void assert_slaves_are_safe(void)
{
    for (size_t i = 0; i < 3; i++) {
        assert_false(sim_device_status(rig_device_of(i)).enabled);
    }
}

static void a_new_daemon_stops_a_valve_before_it_starts_it(void **state)
{
    (void)state;
    rig_open(J1939, VALVE(1) "," VALVE(2) "," VALVE(3) "," VALVE(4));
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    assert_true(rig_status_of(3).ready);
    rig_plc(MODE_RUN, 50, 0);
    rig_run_ms(500);
    assert_string_equal(rig_changes("0CFE3406#"),
                        "0CFE3406#00FF00FFFFFFFFFF 0CFE3406#7DFF01FFFFFFFFFF");
    assert_int_equal(rig_status_of(3).state, STATE_RUNNING);
}

static void the_shortest_off_ends_an_emergency_stop(void **state)
{
    (void)state;
    rig_open(J1939, "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x81, control: modbus}");
    rig_start_running(50, 0);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(500);
    rig_mark();
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 50, 0);
    rig_run_ms(0);
    assert_string_equal(rig_sent("0CFE3106#"),
                        "0CFE3106#00FF00FFFFFFFFFF 0CFE3106#7DFF01FFFFFFFFFF");
    rig_await("running");
    assert_true(rig_truth().enabled);
}

static void another_master_is_remembered_while_a_valve_is_away(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    for (int has_outage = 0; has_outage <= 1; has_outage++) {
        assert_state(has_outage ? "off" : "offline");
        rig_inject("080#");
        if (has_outage) {
            rig_link(LINK_DOWN);
            rig_link(LINK_OK);
        }
        rig_run_ms(1999);
        assert_state("off");
        assert_false(rig_status().ready);
        rig_run_ms(1);
        assert_true(rig_status().ready);
    }
}

static void a_pump_that_restarts_unannounced_is_guarded_as_configured(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 2, "");
    /* With an error to tell, it does not announce its boot. */
    sim_device_raise(rig_device(), 0x3102);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    while (rig_count_sent("602#400310") == 0) {
        rig_run_ms(1);
    }
    sim_device_power_cycle(rig_device(), 20);
    rig_await("off");
    int64_t guard_ms = 0;
    assert_true(sim_device_read(rig_device(), 0x100C, 0, &guard_ms));
    assert_int_equal(guard_ms, 100);
}

static void lost_slaves_are_stopped_ahead_of_the_search(void **state)
{
    (void)state;
    lose_running_slaves();
    rig_run_ms(25);
    assert_slaves_are_safe();
}

static void a_shutdown_stops_slaves_that_have_just_been_lost(void **state)
{
    (void)state;
    lose_running_slaves();
    rig_terminate();
    assert_slaves_are_safe();
}

static void an_outage_does_not_shorten_the_silence_after_another_master(void **state)
{
    (void)state;
    const uint8_t request[] = {0x10, 0x07, 0x02, 0x49, 0x52, 0x16};
    rig_open(DP, SLAVE(5));
    rig_start_running(50, 0);
    rig_run_ms(5);
    line_inject(request, sizeof request);
    rig_run_ms(10);
    rig_link(LINK_DOWN);
    rig_link(LINK_OK);
    rig_mark();
    rig_run_ms(1950);
    assert_string_equal(rig_sent("0 7"), "");
    rig_await("tripped");
}

static void a_shutdown_does_not_put_off_a_stop_that_is_due(void **state)
{
    (void)state;
    rig_open("protocol: profibus, bitrate: 500000", SLAVE(2) "," SLAVE(3) "," SLAVE(4));
    rig_start_running(50, 0);
    rig_drop("8 E5");
    rig_plc(MODE_OFF, 0, 0);
    for (int ms = 0; ms < 100 && sim_device_status(rig_device_of(1)).enabled; ms++) {
        rig_run_ms(1);
    }
    rig_mark();
    rig_terminate();
    assert_true(rig_first_sent_us("04#") < rig_first_sent_us("02#"));
}

static void a_generic_valve_that_restarts_unheard_is_guarded(void **state)
{
    (void)state;
    rig_open_one("cia408", 3, "eds: '" TEST_FILES "/valve.eds'");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_drop("703#00");
    while (rig_count_sent("603#404260") == 0) {
        rig_run_ms(1);
    }
    sim_device_power_cycle(rig_device(), 0);
    rig_await("off");
    assert_true(rig_truth().guarded);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_new_daemon_stops_a_valve_before_it_starts_it, rig_close),
        cmocka_unit_test_teardown(the_shortest_off_ends_an_emergency_stop, rig_close),
        cmocka_unit_test_teardown(another_master_is_remembered_while_a_valve_is_away, rig_close),
        cmocka_unit_test_teardown(a_pump_that_restarts_unannounced_is_guarded_as_configured,
                                  rig_close),
        cmocka_unit_test_teardown(lost_slaves_are_stopped_ahead_of_the_search, rig_close),
        cmocka_unit_test_teardown(a_shutdown_stops_slaves_that_have_just_been_lost, rig_close),
        cmocka_unit_test_teardown(an_outage_does_not_shorten_the_silence_after_another_master,
                                  rig_close),
        cmocka_unit_test_teardown(a_shutdown_does_not_put_off_a_stop_that_is_due, rig_close),
        cmocka_unit_test_teardown(a_generic_valve_that_restarts_unheard_is_guarded, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
