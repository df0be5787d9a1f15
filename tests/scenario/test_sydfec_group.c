/* Master/slave groups of SYDFECs, after 19.2 of RE 30027-Z. Node 2 is the master. */
#include "tests/scenario/pumps.h"

#include <stdlib.h>

#define GROUP PUMP(2, "") PUMP(3, "master: p2") PUMP(4, "master: p2")
#define COMMANDS "202# 203# 204#"
#define ALL_SAFE "202#0100000000 203#0100000000 204#0100000000"
#define WRITES "602#2 603#2 604#2"

static void start_group(void)
{
    rig_open(PUMP_BUS, GROUP);
    pumps_start();
    pumps_run(COUPLE);
}

static void assert_all_are_safe_and_stay_so(void)
{
    rig_run_ms(3000);
    for (size_t i = 0; i < 3; i++) {
        assert_false(pump_truth(i).enabled);
        assert_int_equal(pump_truth(i).starts, 1);
    }
}

static void it_is_set_up_as_in_19_2_1_and_only_once(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, "group_id: 0x181, group_interval_ms: 1.5") PUMP(3, "master: p2"));
    pumps_start();
    assert_string_equal(rig_sent("602#2200 602#2201 602#2202"),
                        "602#2202180181010000 602#2200530102000000");
    assert_string_equal(rig_sent("603#2200 603#2201 603#2202"),
                        "603#2200530001000000 603#2202140181010000");
    rig_terminate();
    rig_mark();
    pumps_start();
    assert_string_equal(rig_sent(WRITES), "");

    sim_device_power_cycle(rig_device_of(1), 100);
    rig_run_ms(1000);
    assert_string_equal(rig_sent(WRITES), "603#2202140181010000 603#220C100064000000");
    assert_int_equal(pump_truth(1).eeprom_writes, 1);
}

static void the_master_is_enabled_first_as_in_19_2_2(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(3, "master: p2") PUMP(2, ""));
    pumps_start();
    rig_mark();
    pump_run(0, COUPLE, 0, 315);
    rig_run_ms(500);
    assert_string_equal(rig_changes("203#"), "203#0100000000");
    rig_mark();
    pump_run(1, COUPLE, 100, 315);
    rig_run_ms(10);
    assert_states("off running");
    rig_run_ms(10);
    assert_states("running running");
    assert_string_equal(rig_sent(COMMANDS),
                        "202#04FF3FFF3F 203#0100000000 202#04FF3FFF3F 203#040000FF3F");
    rig_run_ms(1000);
    assert_near(pump_truth(0).actual[0], 100);
}

static void a_slave_without_its_master_never_moves(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, GROUP);
    pumps_start();
    pump_run(1, COUPLE, 50, 100);
    rig_run_ms(1000);
    assert_states("off tripped/not-enabled off");
    assert_string_equal(pump_error(1), "Its master p2 does not run with option 0x04");
    pump_run(0, COUPLE, 50, 100);
    rig_run_ms(2000);
    assert_states("running tripped/not-enabled off");
    assert_int_equal(pump_truth(1).starts + pump_truth(2).starts, 0);
    assert_true(pump_truth(1).actual[0] == 0 && pump_truth(2).actual[0] == 0);
}

static void the_master_waits_for_a_slave_that_is_out_of_reach(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, GROUP);
    pumps_start();
    sim_device_silence(rig_device_of(2), true);
    rig_run_ms(1000);
    pump_run(0, COUPLE, 50, 100);
    rig_run_ms(1000);
    assert_states("tripped/not-enabled off offline");
    assert_string_equal(pump_error(0), "Its slave p4 is not ready");
    assert_int_equal(pump_truth(0).starts, 0);
}

static void a_status_with_the_wrong_role_is_no_confirmation(void **state)
{
    (void)state;
    start_group();
    rig_inject("183#0400000000");
    rig_run_ms(10);
    assert_states("tripped/stopped tripped/not-enabled tripped/stopped");
    assert_string_equal(rig_changes(COMMANDS), ALL_SAFE);
}

static void one_off_stops_all_in_the_same_cycle(void **state)
{
    (void)state;
    start_group();
    pump_off(2);
    rig_run_ms(10);
    assert_string_equal(rig_sent(COMMANDS), ALL_SAFE);
    assert_states("tripped/stopped tripped/stopped off");
    assert_string_equal(pump_error(0), "Stopped with p4, which is in its group");
    pump_run(0, COUPLE, 50, 100);
    pump_run(1, COUPLE, 50, 100);
    assert_all_are_safe_and_stay_so();
}

static void the_shortest_off_stops_all(void **state)
{
    (void)state;
    start_group();
    pump_off(0);
    pump_run(0, COUPLE, 50, 100);
    rig_run_ms(10);
    assert_states("tripped/stopped tripped/stopped tripped/stopped");
    assert_all_are_safe_and_stay_so();
}

static void one_request_switches_all_off_without_a_trip(void **state)
{
    (void)state;
    start_group();
    for (size_t i = 0; i < 3; i++) {
        pump_off(i);
    }
    rig_run_ms(10);
    assert_states("off off off");
    assert_string_equal(rig_events(), "");
    pumps_run(COUPLE);
}

static void a_fault_stops_all_and_its_reset_starts_none(void **state)
{
    (void)state;
    start_group();
    sim_device_raise(rig_device_of(1), 0xFF03);
    rig_run_ms(10);
    assert_string_equal(rig_sent(COMMANDS), ALL_SAFE);
    assert_states("tripped/stopped fault/device-fault tripped/stopped");
    sim_device_clear(rig_device_of(1), 0xFF03);
    rig_request((struct request){REQUEST_RESET, SOURCE_CLI, .valve = 1});
    assert_all_are_safe_and_stay_so();
    assert_states("tripped/stopped tripped/device-fault tripped/stopped");
}

static void a_lost_master_stops_its_slaves(void **state)
{
    (void)state;
    start_group();
    sim_device_silence(rig_device_of(0), true);
    rig_run_ms(110);
    assert_states("tripped/device-lost tripped/stopped tripped/stopped");
    assert_false(pump_truth(1).enabled || pump_truth(2).enabled);
    rig_run_ms(1000);
    sim_device_silence(rig_device_of(0), false);
    assert_all_are_safe_and_stay_so();
}

static void a_member_that_is_off_stops_all_when_it_restarts(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, GROUP);
    pumps_start();
    pump_run(0, COUPLE, 50, 100);
    pump_run(1, COUPLE, 50, 100);
    rig_run_ms(1000);
    assert_states("running running off");
    assert_int_equal(pump_set(2, "nominal-pressure", "250").outcome, JOB_NEEDS_OFF);
    assert_states("running running off");
    sim_device_power_cycle(rig_device_of(2), 10);
    rig_run_ms(1000);
    assert_states("tripped/stopped tripped/stopped off");
}

static void a_silent_owner_of_one_stops_all(void **state)
{
    (void)state;
    start_group();
    rig_run_ms(50000);
    pump_run(0, COUPLE, 50, 100);
    pump_run(2, COUPLE, 50, 100);
    rig_run_ms(8010);
    assert_states("tripped/stopped tripped/command-timeout tripped/stopped");
    assert_all_are_safe_and_stay_so();
}

static void all_stop_names_itself_for_each(void **state)
{
    (void)state;
    start_group();
    rig_ask(REQUEST_ALL_STOP, SOURCE_CLI);
    assert_string_equal(pump_error(2), "All-stop by valvectl");
    rig_ask(REQUEST_RELEASE, SOURCE_CLI);
    assert_all_are_safe_and_stay_so();
}

static void without_the_gateway_all_fall_back_at_one_moment(void **state)
{
    (void)state;
    start_group();
    rig_run_ms(50);
    rig_kill();
    for (int ms = 0; ms < 400; ms++) {
        rig_run_ms(1);
        assert_int_equal(pump_truth(0).enabled, pump_truth(1).enabled);
        assert_int_equal(pump_truth(0).enabled, pump_truth(2).enabled);
    }
    rig_start();
    for (size_t i = 0; i < 3; i++) {
        pump_run(i, COUPLE, 50, 100);
    }
    assert_all_are_safe_and_stay_so();
}

static void a_frozen_gateway_restarts_none(void **state)
{
    (void)state;
    start_group();
    rig_freeze_ms(1000);
    assert_all_are_safe_and_stay_so();
}

static void a_slave_joins_and_leaves_while_it_runs(void **state)
{
    (void)state;
    start_group();
    pump_run(2, 0, 20, 100);
    rig_run_ms(2000);
    assert_near(pump_truth(2).actual[0], 20);
    pump_run(2, COUPLE, 20, 100);
    rig_run_ms(2000);
    assert_near(pump_truth(2).actual[0], 50);
    for (size_t i = 0; i < 3; i++) {
        pump_run(i, 0, 50, 100);
    }
    rig_run_ms(2000);
    pumps_run(COUPLE);
    assert_int_equal(pump_truth(1).starts, 1);
}

static void a_master_that_leaves_first_stops_all(void **state)
{
    (void)state;
    start_group();
    pump_run(0, 0, 50, 100);
    rig_run_ms(20);
    assert_string_equal(state_name(rig_status_of(0).state), "tripped");
    assert_all_are_safe_and_stay_so();
}

static void only_a_members_owner_can_couple_it(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, "") PUMP(3, "master: p2") PUMP(4, ""));
    pumps_start();
    pump_run(2, COUPLE, 50, 100);
    struct command command = {MODE_RUN, COUPLE, {50, 100}};
    rig_request((struct request){REQUEST_JOG_START, SOURCE_CLI, 0, .command = command, .jog = 1});
    rig_run_ms(100);
    assert_states("off off off");
    assert_int_equal(rig_status_of(2).refusal, REFUSAL_OPTIONS);
}

static void act_at_random(unsigned *seed)
{
    size_t pump = (size_t)rand_r(seed) % 3;
    int dice = rand_r(seed) % 100;
    if (dice < 6) {
        for (size_t i = 0; i < 3; i++) {
            pump_off(i);
        }
    } else if (dice < 12) {
        pump_off(pump);
    } else if (dice < 13) {
        sim_device_power_cycle(rig_device_of(pump), 10);
    } else {
        pump_run(pump, dice < 18 ? 0 : COUPLE, 50, 100);
    }
}

static bool is_at_work(size_t pump)
{
    struct valve_status status = rig_status_of(pump);
    return status.state == STATE_RUNNING ||
           (status.state == STATE_OFF && status.owner_mode == MODE_RUN);
}

static void whatever_happens_a_stop_of_one_is_a_stop_of_all(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, "") PUMP(3, "master: p2, sync_id: 0x101, sync_every: 3")
                           PUMP(4, "master: p2, feedback: false"));
    pumps_start();
    unsigned seed = 1;
    unsigned full_groups = 0;
    for (int turn = 0; turn < 5000; turn++) {
        bool was_at_work[] = {is_at_work(0), is_at_work(1), is_at_work(2)};
        act_at_random(&seed);
        rig_run_ms(11 + rand_r(&seed) % 50);
        bool is_held[] = {!is_at_work(0), !is_at_work(1), !is_at_work(2)};
        bool has_stopped = false;
        for (size_t i = 0; i < 3; i++) {
            has_stopped |= was_at_work[i] && is_held[i];
        }
        rig_run_ms(10);
        for (size_t i = 0; i < 3; i++) {
            assert_false((has_stopped || is_held[i]) && pump_truth(i).enabled);
        }
        full_groups += strcmp(pumps_states(), "running running running") == 0;
    }
    assert_true(full_groups > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(it_is_set_up_as_in_19_2_1_and_only_once, rig_close),
        cmocka_unit_test_teardown(the_master_is_enabled_first_as_in_19_2_2, rig_close),
        cmocka_unit_test_teardown(a_slave_without_its_master_never_moves, rig_close),
        cmocka_unit_test_teardown(the_master_waits_for_a_slave_that_is_out_of_reach, rig_close),
        cmocka_unit_test_teardown(a_status_with_the_wrong_role_is_no_confirmation, rig_close),
        cmocka_unit_test_teardown(one_off_stops_all_in_the_same_cycle, rig_close),
        cmocka_unit_test_teardown(the_shortest_off_stops_all, rig_close),
        cmocka_unit_test_teardown(one_request_switches_all_off_without_a_trip, rig_close),
        cmocka_unit_test_teardown(a_fault_stops_all_and_its_reset_starts_none, rig_close),
        cmocka_unit_test_teardown(a_lost_master_stops_its_slaves, rig_close),
        cmocka_unit_test_teardown(a_member_that_is_off_stops_all_when_it_restarts, rig_close),
        cmocka_unit_test_teardown(a_silent_owner_of_one_stops_all, rig_close),
        cmocka_unit_test_teardown(all_stop_names_itself_for_each, rig_close),
        cmocka_unit_test_teardown(without_the_gateway_all_fall_back_at_one_moment, rig_close),
        cmocka_unit_test_teardown(a_frozen_gateway_restarts_none, rig_close),
        cmocka_unit_test_teardown(a_slave_joins_and_leaves_while_it_runs, rig_close),
        cmocka_unit_test_teardown(a_master_that_leaves_first_stops_all, rig_close),
        cmocka_unit_test_teardown(only_a_members_owner_can_couple_it, rig_close),
        cmocka_unit_test_teardown(whatever_happens_a_stop_of_one_is_a_stop_of_all, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
