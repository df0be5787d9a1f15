/* Rule 1 for `control: none`: a device that runs from its analog input is only read. */
#include "tests/scenario/rig.h"

static void start_all_three(void)
{
    rig_open("protocol: canopen, bitrate: 250000",
             "{name: a, slot: 1, type: rexroth-iac-pq, address: 1, control: none},"
             "{name: b, slot: 2, type: rexroth-sydfec, address: 2, control: none},"
             "{name: c, slot: 3, type: danfoss-pve-ci, address: 16, control: none}");
    sim_device_analog_input(rig_device_of(0), 40, 300);
    sim_device_preset(rig_device_of(1), 0x5208, 1, 2);
    sim_device_analog_input(rig_device_of(1), 60, 300);
    rig_start();
    rig_run_ms(2000);
}

static void only_reads_are_sent_whatever_is_asked(void **state)
{
    (void)state;
    start_all_three();
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 10, 10);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_request(
        (struct request){REQUEST_JOG_START, SOURCE_CLI, .command.mode = MODE_RUN, .jog = 1});
    rig_ask(REQUEST_ALL_STOP, SOURCE_CLI);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_run_ms(1000);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(rig_status_of(i).state, STATE_MONITORING);
        assert_true(isnan(rig_status_of(i).sent[0]));
    }
    rig_terminate();
    assert_int_equal(
        rig_count_sent("601#40 601#60 601#70 602#40 602#60 602#70 610#40 610#60 610#70"),
        rig_count_sent("0 1 2 3 4 5 6 7"));
}

static void values_are_polled(void **state)
{
    (void)state;
    start_all_three();
    for (size_t i = 0; i < 3; i++) {
        assert_near(rig_status_of(i).actual[0], sim_device_status(rig_device_of(i)).actual[0]);
    }
    assert_near(rig_status().actual[0], 40);
    assert_near(rig_status_of(1).actual[0], 60);
    assert_near(rig_status_of(1).actual[1], sim_device_status(rig_device_of(1)).actual[1]);
    assert_true(rig_status().local_control);
}

static void faults_are_recorded_and_do_not_latch(void **state)
{
    (void)state;
    start_all_three();
    sim_device_raise(rig_device_of(1), 0xFF03);
    rig_run_ms(1000);
    assert_int_equal(rig_status_of(1).state, STATE_MONITORING);
    assert_int_equal(rig_status_of(1).error_class, CLASS_SENSOR);
    sim_device_clear(rig_device_of(1), 0xFF03);
    rig_run_ms(1000);
    assert_string_equal(rig_events(), "raised 0xFF03, cleared 0xFF03");
    assert_int_equal(rig_status_of(1).error_class, CLASS_NONE);
}

static void a_silent_device_is_lost_and_found_again(void **state)
{
    (void)state;
    start_all_three();
    sim_device_silence(rig_device(), true);
    rig_run_ms(300);
    assert_state("offline");
    assert_true(isnan(rig_status().actual[0]));
    sim_device_silence(rig_device(), false);
    rig_await("monitoring");
}

static void a_fault_state_is_shown_after_its_cause_has_gone(void **state)
{
    (void)state;
    start_all_three();
    sim_device_raise(rig_device_of(2), 0x3412);
    rig_run_ms(1000);
    assert_int_equal(rig_status_of(2).error_class, CLASS_SUPPLY);
    sim_device_clear(rig_device_of(2), 0x3412);
    rig_run_ms(5000);
    assert_true(sim_device_status(rig_device_of(2)).faulted);
    assert_int_equal(rig_status_of(2).error_class, CLASS_OTHER);
    assert_string_equal(rig_events(), "raised 0x3412, cleared 0x3412, found 0x0000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(only_reads_are_sent_whatever_is_asked, rig_close),
        cmocka_unit_test_teardown(values_are_polled, rig_close),
        cmocka_unit_test_teardown(faults_are_recorded_and_do_not_latch, rig_close),
        cmocka_unit_test_teardown(a_silent_device_is_lost_and_found_again, rig_close),
        cmocka_unit_test_teardown(a_fault_state_is_shown_after_its_cause_has_gone, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
