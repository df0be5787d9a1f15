/* The SYDFEC's three ways to spare the bus (19.2.3 of RE 30027-Z), and its live values. */
#include "tests/scenario/pumps.h"

#define SLOW PUMP(2, "sync_id: 0x101, sync_every: 5")
#define MUTE_SLAVE PUMP(2, "") PUMP(3, "master: p2, feedback: false")
#define SAFE "202#0100000000"

static void start_running(const char *pumps, uint16_t options)
{
    rig_open(PUMP_BUS, pumps);
    pumps_start();
    pumps_run(options);
}

static void the_writes_are_those_of_the_manual(void **state)
{
    (void)state;
    rig_open(PUMP_BUS,
             PUMP(2, "sync_id: 0x101, feedback_every: 239") PUMP(3, "master: p2, feedback: false"));
    rig_start();
    rig_run_ms(3000);
    assert_states("off off");
    assert_string_equal(rig_sent("602#2205 602#220018"),
                        "602#2205100001010080 602#22001802EF000000");
    assert_string_equal(rig_sent("603#2205 603#220018"), "603#2200180183010080");
    assert_int_equal(pump_truth(0).eeprom_writes, 0);
}

static void what_an_earlier_configuration_has_set_is_undone(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, ""));
    sim_device_preset(rig_device(), 0x1005, 0, 0x80000101);
    sim_device_preset(rig_device(), 0x1800, 1, 0x80000182);
    pumps_start();
    assert_string_equal(rig_sent("602#2205 602#220018"),
                        "602#2205100080000080 602#2200180182010000");
}

static void a_sync_of_its_own_keeps_its_own_pace(void **state)
{
    (void)state;
    start_running(SLOW PUMP(3, "sync_id: 0x101, sync_every: 5") PUMP(4, ""), 0);
    rig_run_ms(1000);
    assert_int_equal(rig_count_sent("080#"), 100);
    assert_int_equal(rig_count_sent("204#"), 100);
    assert_int_equal(rig_count_sent("101#"), 20);
    assert_int_equal(rig_count_sent("202# 203#"), 40);
    assert_int_equal(rig_longest_gap_us("101#"), 50000);
    assert_near(pump_truth(0).actual[0], 50);
}

static void a_stop_is_valid_within_one_cycle_at_any_moment(void **state)
{
    (void)state;
    start_running(SLOW, 0);
    for (int ms = 0; ms < 50; ms += 3) {
        rig_run_ms(ms);
        rig_mark();
        pump_off(0);
        rig_run_ms(10);
        assert_string_equal(rig_sent("202# 101#"), SAFE " 101#");
        assert_false(rig_truth().enabled);
        pumps_run(0);
    }
}

static void the_last_command_is_followed_by_its_sync(void **state)
{
    (void)state;
    start_running(SLOW, 0);
    rig_terminate();
    assert_string_equal(rig_sent("202# 080# 101#"), SAFE " 080# 101# " SAFE " 080# 101#");
    assert_false(rig_truth().enabled);
}

static void a_start_is_followed_at_once_by_the_safe_command_and_its_sync(void **state)
{
    (void)state;
    start_running(SLOW, 0);
    rig_kill();
    rig_run_ms(1000);
    rig_mark();
    rig_start();
    rig_run_ms(1000);
    assert_contains(rig_sent("000# 202# 101#"), "000#0102 " SAFE " 101#");
    assert_false(rig_truth().enabled);
    assert_int_equal(rig_truth().starts, 1);
}

static void late_cycles_never_bring_two_of_its_syncs_too_close(void **state)
{
    (void)state;
    rig_open(PUMP_BUS ", cycle_ms: 3", PUMP(2, "sync_id: 0x101"));
    pumps_start();
    pumps_run(0);
    for (int i = 0; i < 100; i++) {
        rig_freeze_ms(i % 7);
        rig_run_ms(i % 5);
    }
    assert_states("running");
    rig_terminate();
    assert_int_equal(rig_truth().violations, 0);
}

static void another_producer_of_its_sync_trips_it(void **state)
{
    (void)state;
    start_running(SLOW PUMP(3, ""), 0);
    rig_inject("101#");
    assert_states("tripped/bus-fault running");
    assert_contains(pump_error(0), "Another SYNC producer is on its bus (identifier 0x101)");
}

static void slow_feedback_grows_old_after_three_of_its_periods(void **state)
{
    (void)state;
    start_running(PUMP(2, "sync_id: 0x101, sync_every: 2, feedback_every: 10"), 0);
    rig_drop("182#");
    rig_run_ms((rig_status().feedback_at_us - rig_now_us()) / 1000 + 598);
    assert_states("running");
    rig_run_ms(3);
    assert_trip("device-lost");
    assert_true(isnan(rig_status().actual[0]));
}

static void a_slave_without_feedback_runs_and_shows_no_values(void **state)
{
    (void)state;
    start_running(MUTE_SLAVE, COUPLE);
    rig_run_ms(1000);
    assert_string_equal(rig_changes("183#"), "");
    assert_near(pump_truth(1).actual[0], 50);
    assert_true(isnan(rig_status_of(1).actual[0]) && isnan(rig_status_of(1).actual[1]));
    assert_int_equal(rig_status_of(1).status_word & 0x06, 0x06);

    pump_run(1, 0, 50, 100);
    rig_run_ms(10);
    assert_int_equal(rig_status_of(1).refusal, REFUSAL_OPTIONS);
    pump_off(0);
    pump_off(1);
    rig_run_ms(10);
    assert_false(pump_truth(1).enabled);
    pumps_run(COUPLE);
}

static void it_runs_on_guarding_and_not_on_one_sdo_answer(void **state)
{
    (void)state;
    start_running(MUTE_SLAVE, COUPLE);
    rig_drop("583#");
    rig_run_ms(100);
    rig_drop("");
    rig_run_ms(2000);
    assert_states("running running");
    rig_drop("703#");
    rig_run_ms(310);
    assert_trip("stopped");
    assert_int_equal(rig_status_of(1).trip, TRIP_DEVICE_LOST);
    assert_false(pump_truth(0).enabled || pump_truth(1).enabled);
}

static void a_slave_without_feedback_is_held_for_its_fallback_values(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, MUTE_SLAVE);
    sim_device_preset(rig_device_of(1), 0x5210, 1, 0x1000);
    rig_start();
    rig_run_ms(3000);
    assert_states("off fault");
    assert_contains(pump_error(1), "accept_fallback");
}

static void live_values_are_read_each_second_and_grow_old(void **state)
{
    (void)state;
    start_running(PUMP(2, ""), 0);
    rig_run_ms(1000);
    assert_string_equal(
        rig_sent("602#"),
        "602#4001100000000000 602#4003100000000000 602#4010570000000000 602#4009570100000000 "
        "602#4009570200000000 602#4009570300000000 602#4008520100000000 602#4036500100000000 "
        "602#4009520100000000");
    assert_false(isnan(rig_status().live.temperature_c));
    assert_true(rig_status().live.inputs[0] == 0);
    rig_drop("582#");
    rig_run_ms(3000);
    assert_true(isnan(rig_status().live.temperature_c) && isnan(rig_status().live.inputs[0]));
    assert_states("running");
    rig_drop("");
    sim_device_remove(rig_device(), 0x5710, 0);
    rig_run_ms(2000);
    assert_true(isnan(rig_status().live.temperature_c) && rig_status().live.inputs[2] == 0);
}

static void assert_writes(const char *name, const char *value, const char *frame)
{
    rig_mark();
    assert_int_equal(pump_set(0, name, value).outcome, JOB_DONE);
    assert_string_equal(rig_sent("602#2"), frame);
    rig_run_ms(1000);
}

static void the_examples_of_chapters_10_and_13(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, ""));
    pumps_start();
    assert_writes("rpdo1-id", "0x444", "602#2200140144040000");
    assert_contains(rig_changes("444#"), "444#0100000000");
    assert_writes("store", "save", "602#2210100273617665");
    assert_writes("command-transmission", "asynchronous", "602#2236500101000000");
    assert_contains(rig_changes("502#"), "502#0100000000");
    assert_writes("restore-defaults", "load", "602#221110026C6F6164");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_writes_are_those_of_the_manual, rig_close),
        cmocka_unit_test_teardown(what_an_earlier_configuration_has_set_is_undone, rig_close),
        cmocka_unit_test_teardown(a_sync_of_its_own_keeps_its_own_pace, rig_close),
        cmocka_unit_test_teardown(a_stop_is_valid_within_one_cycle_at_any_moment, rig_close),
        cmocka_unit_test_teardown(the_last_command_is_followed_by_its_sync, rig_close),
        cmocka_unit_test_teardown(a_start_is_followed_at_once_by_the_safe_command_and_its_sync,
                                  rig_close),
        cmocka_unit_test_teardown(late_cycles_never_bring_two_of_its_syncs_too_close, rig_close),
        cmocka_unit_test_teardown(another_producer_of_its_sync_trips_it, rig_close),
        cmocka_unit_test_teardown(slow_feedback_grows_old_after_three_of_its_periods, rig_close),
        cmocka_unit_test_teardown(a_slave_without_feedback_runs_and_shows_no_values, rig_close),
        cmocka_unit_test_teardown(it_runs_on_guarding_and_not_on_one_sdo_answer, rig_close),
        cmocka_unit_test_teardown(a_slave_without_feedback_is_held_for_its_fallback_values,
                                  rig_close),
        cmocka_unit_test_teardown(live_values_are_read_each_second_and_grow_old, rig_close),
        cmocka_unit_test_teardown(the_examples_of_chapters_10_and_13, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
