/* Rexroth IFB-P and IAC-P valves. Chapter numbers are those of RE 29015-01-Z. */
#include "base/array.h"
#include "tests/scenario/rig.h"

#define WRITES "601#2"

static void commissioning_as_in_12_3(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 1, "");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_plc(MODE_RUN, 50, 123.4);
    rig_await("running");
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(50);
    assert_string_equal(rig_changes(WRITES " 000# 201#"),
                        "201#000000000000 601#220C100064000000 601#224F600000000000 "
                        "601#2242600001000000 000#0101 201#07000020D204 201#000000000000");
}

static void restart_after_an_error_as_in_12_4(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(-100, 0);
    rig_run_ms(10);
    sim_device_raise(rig_device(), 0x3422);
    rig_run_ms(100);
    sim_device_clear(rig_device(), 0x3422);
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("tripped");
    rig_run_ms(20);
    assert_string_equal(rig_changes("201# 081#"),
                        "201#070000C00000 081#2234050000000000 201#000000000000 201#080000000000 "
                        "081#0000000000000000 201#000000000000");
    assert_string_equal(rig_events(), "raised 0x3422, cleared 0x3422");
}

static void flow_is_in_tenths_of_a_litre(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-flow", 1, "");
    rig_start_running(-12.3, 400);
    rig_run_ms(10);
    assert_string_equal(rig_sent("201#"), "201#070085FFA00F");
    rig_inject("181#0F1385FF9CFF");
    struct valve_status status = rig_status();
    assert_true(status.actual[0] == -12.3 && status.actual[1] == -10.0);
    assert_true(status.pressure_control && status.ramp_running && status.target_reached);
    assert_int_equal(status.status_word, 0x130F);
}

static void a_second_start_writes_nothing(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(10, 0);
    rig_terminate();
    sim_device_power_cycle(rig_device(), 100);
    rig_run_ms(1000);
    rig_start();
    rig_await("tripped");
    rig_run_ms(60000);
    assert_string_equal(rig_sent(WRITES), "");
    assert_int_equal(rig_truth().eeprom_writes, 3);
}

static void another_controller_mode_is_left_alone(void **state)
{
    (void)state;
    const char *others[] = {"rexroth-iac-flow", "rexroth-iac-axis", "rexroth-ifb", "rexroth-sydfec",
                            "danfoss-pve-ci"};
    rig_open_one("rexroth-iac-pq", 1, "");
    for (size_t i = 0; i < ARRAY_LENGTH(others); i++) {
        rig_replace_device(others[i]);
        rig_start();
        rig_plc(MODE_OFF, 0, 0);
        rig_await("fault");
        rig_ask(REQUEST_RESET, SOURCE_MODBUS);
        rig_run_ms(1000);
        rig_plc(MODE_RUN, 50, 100);
        rig_run_ms(3000);
        assert_state("fault");
        assert_false(rig_status().resetting);
        assert_int_equal(rig_status().error_class, CLASS_WRONG_DEVICE);
        assert_string_equal(rig_sent(WRITES " 000# 201# 701#"), "");
        rig_kill();
    }
}

static void controller_mode_1_is_an_ifb_too(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    sim_device_preset(rig_device(), 0x6043, 0, 1);
    rig_start_running(10, 0);
}

static void a_missing_hardware_enable_trips_after_a_second(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 1, "");
    sim_device_hardware_enable(rig_device(), false);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_plc(MODE_RUN, 50, 100);
    rig_run_ms(999);
    assert_state("off");
    rig_run_ms(11);
    assert_trip("not-enabled");
    sim_device_hardware_enable(rig_device(), true);
    rig_run_ms(2000);
    assert_int_equal(rig_truth().starts, 0);
    assert_string_equal(rig_events(), "raised not-enabled");
}

static void a_returning_hardware_enable_starts_nothing(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-axis", 1, "");
    rig_start_running(50, 0);
    sim_device_hardware_enable(rig_device(), false);
    rig_run_ms(20);
    sim_device_hardware_enable(rig_device(), true);
    rig_run_ms(2000);
    assert_trip("not-enabled");
    assert_int_equal(rig_truth().starts, 1);
}

static void a_warning_trips_nothing(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 1, "");
    rig_start_running(50, 100);
    sim_device_raise(rig_device(), 0x8381);
    rig_run_ms(2000);
    assert_state("running");
    assert_true(rig_status().warning);
    assert_int_equal(rig_status().error_class, CLASS_OVERPRESSURE);
}

static void one_error_of_two_is_seen_to_clear(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 1, "");
    rig_start_running(50, 100);
    sim_device_raise(rig_device(), 0x8381);
    sim_device_raise(rig_device(), 0x8382);
    rig_run_ms(100);
    sim_device_clear(rig_device(), 0x8381);
    rig_run_ms(1000);
    assert_string_equal(rig_events(), "raised 0x8381, raised 0x8382, cleared 0x8381");
}

static void a_lost_emergency_message_is_made_up_from_the_list(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(50, 0);
    rig_drop("081#");
    sim_device_raise(rig_device(), 0x8301);
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "found 0x8301");
    assert_int_equal(rig_status().error_class, CLASS_CONTROL);
}

static void a_fault_without_any_code_is_recorded_too(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    sim_device_remove(rig_device(), 0x1003, SIM_ALL_SUBS);
    sim_device_remove(rig_device(), 0x1001, SIM_ALL_SUBS);
    rig_start_running(50, 0);
    rig_drop("081#");
    sim_device_raise(rig_device(), 0x8301);
    rig_run_ms(1000);
    assert_trip("device-fault");
    sim_device_clear(rig_device(), 0x8301);
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("tripped");
    assert_string_equal(rig_events(), "raised 0x0000, cleared 0x0000");
}

static void failed_guarding_while_running_is_a_fault_like_any_other(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x8100);
    sim_device_clear(rig_device(), 0x8100);
    rig_run_ms(3000);
    assert_state("fault");
}

static void local_control_is_a_fault_that_a_reset_mends(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(50, 0);
    sim_device_preset(rig_device(), 0x604F, 0, 1);
    rig_await("fault");
    assert_true(rig_status().local_control);
    assert_int_equal(rig_status().error_class, CLASS_NOT_ENABLED);
    rig_run_ms(3000);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_await("tripped");
    assert_string_equal(rig_sent(WRITES), "601#224F600000000000");
    assert_int_equal(rig_status().error_count, 0);
}

static void an_event_driven_valve_gets_a_change_at_once(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    sim_device_preset(rig_device(), 0x1400, 2, 255);
    sim_device_preset(rig_device(), 0x1800, 2, 255);
    rig_start_running(50, 0);
    rig_run_ms(3);
    rig_mark();
    rig_plc(MODE_RUN, 100, 0);
    rig_run_ms(0);
    assert_string_equal(rig_sent("201#"), "201#070000400000");
}

static void invert_swaps_the_sign_both_ways(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "invert: true, limits: {position: [0, 50]}");
    rig_start_running(50, 0);
    rig_run_ms(10);
    assert_string_equal(rig_sent("201#"), "201#070000E00000");
    assert_near(rig_status().actual[0], 50);
    assert_true(rig_status().sent[0] == 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(commissioning_as_in_12_3, rig_close),
        cmocka_unit_test_teardown(restart_after_an_error_as_in_12_4, rig_close),
        cmocka_unit_test_teardown(flow_is_in_tenths_of_a_litre, rig_close),
        cmocka_unit_test_teardown(a_second_start_writes_nothing, rig_close),
        cmocka_unit_test_teardown(another_controller_mode_is_left_alone, rig_close),
        cmocka_unit_test_teardown(controller_mode_1_is_an_ifb_too, rig_close),
        cmocka_unit_test_teardown(a_missing_hardware_enable_trips_after_a_second, rig_close),
        cmocka_unit_test_teardown(a_returning_hardware_enable_starts_nothing, rig_close),
        cmocka_unit_test_teardown(a_warning_trips_nothing, rig_close),
        cmocka_unit_test_teardown(one_error_of_two_is_seen_to_clear, rig_close),
        cmocka_unit_test_teardown(a_lost_emergency_message_is_made_up_from_the_list, rig_close),
        cmocka_unit_test_teardown(a_fault_without_any_code_is_recorded_too, rig_close),
        cmocka_unit_test_teardown(failed_guarding_while_running_is_a_fault_like_any_other,
                                  rig_close),
        cmocka_unit_test_teardown(local_control_is_a_fault_that_a_reset_mends, rig_close),
        cmocka_unit_test_teardown(an_event_driven_valve_gets_a_change_at_once, rig_close),
        cmocka_unit_test_teardown(invert_swaps_the_sign_both_ways, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
