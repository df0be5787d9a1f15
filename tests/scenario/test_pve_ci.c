/* The Danfoss PVE-CI on CANopen. The use cases are those of its manual. */
#include "base/clock.h"
#include "tests/scenario/rig.h"

#define WRITES "610#2"

static void open_valve(void)
{
    rig_open_one("danfoss-pve-ci", 0x10, "modes: [float, hand]");
}

/* The gateway passes through HOLD under the safe command, and sends 0x000F only when asked to. */
static void boot_up_to_operation_as_in_use_case_1(void **state)
{
    (void)state;
    open_valve();
    sim_device_power_off(rig_device());
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    sim_device_power_on(rig_device(), 100);
    rig_await("off");
    rig_run_ms(20);
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
    assert_string_equal(rig_changes("710# 090# 000# 210# 190# " WRITES),
                        "710#00 090#0000000000000000 210#03000000 610#2B17100064000000 "
                        "610#2328100110030000 000#0110 190#09000000 190#0B000000 210#0F000020 "
                        "190#0F000000");
}

static void recover_as_in_use_case_2(bool ends_in_hold)
{
    open_valve();
    sim_device_option(rig_device(), SIM_SHORT_EMCY, true);
    sim_device_option(rig_device(), SIM_RESET_ENDS_HOLD, ends_in_hold);
    rig_start_running(50, 0);
    rig_run_ms(10);
    sim_device_raise(rig_device(), 0x3412);
    rig_run_ms(100);
    assert_string_equal(rig_detail().current.text, "Supply voltage too low");
    assert_int_equal(rig_detail().current.occurrences, 1);
    sim_device_clear(rig_device(), 0x3412);
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("tripped");
    rig_run_ms(2000);
    assert_string_equal(rig_changes("210# 090#"), "210#0F000020 090#12340501 210#03000000 "
                                                  "210#0B000000 090#0000000000000000 210#03000000");
    assert_int_equal(rig_truth().status_word, 0x000B);
}

static void a_reset_may_end_in_active(void **state)
{
    (void)state;
    recover_as_in_use_case_2(false);
}

static void a_reset_may_end_in_hold(void **state)
{
    (void)state;
    recover_as_in_use_case_2(true);
}

static void full_stroke_is_not_float(void **state)
{
    (void)state;
    open_valve();
    rig_start_running(100, 0);
    rig_run_ms(10);
    rig_plc(MODE_FLOAT, 12, 0);
    rig_run_ms(1000);
    assert_string_equal(rig_changes("210#"), "210#0F000040 210#0F00FF7F");
    assert_int_equal(rig_status().device_mode, MODE_FLOAT);
    assert_true(rig_status().actual[0] == 0);
    assert_state("running");
}

static void hand_operation_reports_the_lever(void **state)
{
    (void)state;
    open_valve();
    rig_start_running(50, 0);
    rig_plc(MODE_HAND, 0, 0);
    sim_device_lever(rig_device(), -30);
    rig_run_ms(1000);
    assert_state("running");
    assert_int_equal(rig_status().device_mode, MODE_HAND);
    assert_near(rig_status().actual[0], -30);
    rig_plc(MODE_RUN, 25, 0);
    rig_run_ms(1000);
    assert_near(rig_status().actual[0], 25);
    assert_string_equal(rig_changes("210# " WRITES),
                        "210#0F000000 610#2F42600002000000 610#2F42600001000000 210#0F000010");
    assert_int_equal(rig_truth().eeprom_writes, 0);
}

static void hand_from_off_is_set_before_it_is_enabled_and_undone_after(void **state)
{
    (void)state;
    open_valve();
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_run_ms(100);
    rig_mark();
    rig_plc(MODE_HAND, 0, 0);
    rig_await("running");
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(100);
    assert_string_equal(rig_changes("210# " WRITES),
                        "210#03000000 610#2F42600002000000 "
                        "210#0F000000 210#03000000 610#2F42600001000000");
}

static void a_valve_that_refuses_hand_operation_faults(void **state)
{
    (void)state;
    open_valve();
    sim_device_remove(rig_device(), 0x6042, 0);
    rig_start_running(50, 0);
    rig_plc(MODE_HAND, 0, 0);
    rig_run_ms(3000);
    assert_state("fault");
    assert_false(rig_truth().enabled);
    assert_int_equal(rig_count_sent(WRITES), 1);
}

static void its_own_emergency_stop_goes_before_the_safe_command(void **state)
{
    (void)state;
    open_valve();
    rig_start_running(50, 0);
    rig_run_ms(3);
    rig_mark();
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(2000);
    assert_string_equal(rig_changes("210# 310#"), "310#0010010000000000 210#03000000");
    assert_int_equal(rig_truth().status_word, 0x0003);
    assert_int_equal(rig_status().device_mode, MODE_EMERGENCY_STOP);
    assert_state("tripped");
}

static void a_real_fault_during_an_emergency_stop_latches(void **state)
{
    (void)state;
    open_valve();
    rig_start_running(50, 0);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(100);
    sim_device_raise(rig_device(), 0x1000);
    rig_run_ms(100);
    sim_device_clear(rig_device(), 0x1000);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(2000);
    assert_state("fault");
    assert_string_equal(rig_sent("210#0B"), "");
}

static void an_emergency_consumer_that_is_set_is_kept(void **state)
{
    (void)state;
    open_valve();
    sim_device_preset(rig_device(), 0x1028, 1, 0xFE);
    rig_start_running(50, 0);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(100);
    assert_string_equal(rig_sent("0FE# 310#"), "0FE#0010010000000000");
}

static void its_log_is_history_and_no_fault(void **state)
{
    (void)state;
    open_valve();
    sim_device_option(rig_device(), SIM_CLEARS_ITSELF, true);
    sim_device_raise(rig_device(), 0x3411);
    sim_device_raise(rig_device(), 0x8301);
    sim_device_clear_all(rig_device());
    rig_run_ms(10);
    rig_start();
    rig_await("off");
    assert_string_equal(rig_events(), "past 0x3411, past 0x8301");
}

static void the_same_code_means_temperature_here(void **state)
{
    (void)state;
    open_valve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x8301);
    rig_await("fault");
    assert_int_equal(rig_status().error_class, CLASS_TEMPERATURE);
}

static void the_8_bit_mapping_works_but_has_no_float(void **state)
{
    (void)state;
    open_valve();
    sim_device_preset(rig_device(), 0x1600, 2, 0x33000008);
    sim_device_preset(rig_device(), 0x1A00, 2, 0x33020008);
    rig_start_running(-100, 0);
    rig_run_ms(10);
    assert_string_equal(rig_sent("210#"), "210#0F0081");
    assert_near(rig_status().actual[0], -100);
    rig_plc(MODE_FLOAT, 0, 0);
    rig_run_ms(10);
    assert_int_equal(rig_status().refusal, REFUSAL_MODE_NOT_ALLOWED);
}

static void a_mapped_device_mode_needs_no_write(void **state)
{
    (void)state;
    open_valve();
    sim_device_preset(rig_device(), 0x1600, 2, 0x33030010);
    sim_device_preset(rig_device(), 0x1600, 3, 0x60420008);
    sim_device_preset(rig_device(), 0x1600, 0, 3);
    sim_device_preset(rig_device(), 0x1A00, 2, 0x33040010);
    rig_start_running(50, 0);
    assert_near(rig_status().actual[0], 50);
    rig_run_ms(10);
    rig_plc(MODE_HAND, 0, 0);
    rig_run_ms(100);
    assert_string_equal(rig_changes("210# " WRITES), "210#0F00F40101 210#0F00000002");
}

static void a_mapping_without_a_set_point_is_not_run(void **state)
{
    (void)state;
    open_valve();
    sim_device_preset(rig_device(), 0x1600, 0, 1);
    rig_start();
    rig_await("fault");
    assert_contains(rig_detail().current.text, "0x1600");
    assert_string_equal(rig_sent("000# 210#"), "");
}

static void feedback_on_every_tenth_sync_lives_longer(void **state)
{
    (void)state;
    open_valve();
    sim_device_preset(rig_device(), 0x1800, 2, 10);
    rig_start_running(50, 0);
    assert_int_equal(rig_status().feedback_life_us, 300000);
}

static void a_slow_cycle_still_feeds_it_every_100_ms(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 125000, cycle_ms: 450",
             "{name: boom, slot: 1, type: danfoss-pve-ci, address: 16, control: modbus}");
    rig_start_running(50, 0);
    rig_run_ms(5000);
    assert_int_equal(rig_longest_gap_us("210#"), ms_to_us(100));
    assert_state("running");
}

static void a_rexroth_valve_in_its_place_is_left_alone(void **state)
{
    (void)state;
    open_valve();
    rig_replace_device("rexroth-ifb");
    rig_start();
    rig_await("fault");
    assert_int_equal(rig_status().error_class, CLASS_WRONG_DEVICE);
    assert_string_equal(rig_sent(WRITES " 000# 210#"), "");
}

static void an_emergency_stop_outlasts_a_restart_and_is_taken_for_no_fault(void **state)
{
    (void)state;
    open_valve();
    sim_device_option(rig_device(), SIM_CLEARS_ITSELF, true);
    sim_device_raise(rig_device(), 0x3412);
    sim_device_clear_all(rig_device());
    rig_start_running(50, 0);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(100);
    rig_plc_silent();
    rig_terminate();
    rig_events();

    rig_start();
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "past 0x3412");
    assert_int_equal(rig_status().device_mode, MODE_EMERGENCY_STOP);
    assert_int_equal(rig_truth().status_word, 0x0003);

    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(500);
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(boot_up_to_operation_as_in_use_case_1, rig_close),
        cmocka_unit_test_teardown(a_reset_may_end_in_active, rig_close),
        cmocka_unit_test_teardown(a_reset_may_end_in_hold, rig_close),
        cmocka_unit_test_teardown(full_stroke_is_not_float, rig_close),
        cmocka_unit_test_teardown(hand_operation_reports_the_lever, rig_close),
        cmocka_unit_test_teardown(hand_from_off_is_set_before_it_is_enabled_and_undone_after,
                                  rig_close),
        cmocka_unit_test_teardown(a_valve_that_refuses_hand_operation_faults, rig_close),
        cmocka_unit_test_teardown(its_own_emergency_stop_goes_before_the_safe_command, rig_close),
        cmocka_unit_test_teardown(a_real_fault_during_an_emergency_stop_latches, rig_close),
        cmocka_unit_test_teardown(an_emergency_consumer_that_is_set_is_kept, rig_close),
        cmocka_unit_test_teardown(its_log_is_history_and_no_fault, rig_close),
        cmocka_unit_test_teardown(the_same_code_means_temperature_here, rig_close),
        cmocka_unit_test_teardown(the_8_bit_mapping_works_but_has_no_float, rig_close),
        cmocka_unit_test_teardown(a_mapped_device_mode_needs_no_write, rig_close),
        cmocka_unit_test_teardown(a_mapping_without_a_set_point_is_not_run, rig_close),
        cmocka_unit_test_teardown(feedback_on_every_tenth_sync_lives_longer, rig_close),
        cmocka_unit_test_teardown(a_slow_cycle_still_feeds_it_every_100_ms, rig_close),
        cmocka_unit_test_teardown(a_rexroth_valve_in_its_place_is_left_alone, rig_close),
        cmocka_unit_test_teardown(an_emergency_stop_outlasts_a_restart_and_is_taken_for_no_fault,
                                  rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
