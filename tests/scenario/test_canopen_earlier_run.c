/* CANopen devices that an earlier run of the daemon has left running. */
#include "tests/scenario/rig.h"

#include <stdio.h>

#define BUS "bitrate: 250000"
/* No life guarding runs out within a test, so only the safe command can stop a device. */
#define SLOW_GUARDING BUS ", guard_ms: 100, life_factor: 255"

#define EDS(name) "eds: '" TEST_FILES "/" name ".eds'"
#define VALVE(name, slot, type, address, keys)                                                     \
    "{name: " name ", slot: " #slot ", type: " type ", address: " #address ", " keys "}"
#define OWNED "control: modbus, "

/* Such a valve has two heartbeat consumers, and no life guarding. */
#define CONSUMER(name, slot, address, keys)                                                        \
    VALVE(name, slot, "cia408", address, keys EDS("valve-float"))

static bool is_enabled(struct sim_device *device)
{
    return sim_device_status(device).enabled;
}

static void run_and_kill(void)
{
    rig_start_running(25, 0);
    rig_kill();
    rig_run_ms(20);
    assert_true(rig_truth().enabled);
    rig_mark();
}

static void start_again(void)
{
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
}

static void assert_runs(void)
{
    rig_await("off");
    rig_run_ms(100);
    rig_plc(MODE_RUN, 25, 0);
    rig_await("running");
    rig_run_ms(2000);
    assert_state("running");
}

/* ---- Heartbeats ---- */

/* The second valve has one consumer entry only, as many devices do. */
static void assert_first_stops_and_second_runs(const char *before, const char *after)
{
    rig_open(BUS, before);
    struct sim_device *first = rig_device_of(0);
    assert_true(sim_device_preset(rig_device_of(1), 0x1016, 0, 1));
    run_and_kill();
    rig_reconfigure(BUS, after);
    start_again();
    rig_run_ms(300);
    assert_false(is_enabled(first));
    assert_runs();
    assert_false(is_enabled(first));
}

static void a_valve_that_was_taken_out_of_the_file_is_never_fed(void **state)
{
    (void)state;
    assert_first_stops_and_second_runs(CONSUMER("a", 1, 3, OWNED) "," CONSUMER("b", 2, 4, OWNED),
                                       CONSUMER("b", 2, 4, OWNED));
    assert_false(sim_device_status(rig_device()).faulted);
    assert_int_equal(rig_count_sent("77D#"), 0);
    assert_true(rig_count_sent("77C#05") > 20);
}

static void nor_is_one_that_has_lost_its_owner(void **state)
{
    (void)state;
    assert_first_stops_and_second_runs(
        CONSUMER("a", 1, 3, OWNED) "," CONSUMER("b", 2, 4, OWNED),
        CONSUMER("b", 2, 4, OWNED) "," CONSUMER("a", 1, 3, "control: none, "));
}

static void an_id_goes_to_another_valve_only_after_the_watchdog_s_time(void **state)
{
    (void)state;
    assert_first_stops_and_second_runs(
        CONSUMER("a", 1, 3, OWNED "heartbeat_id: 127, ") "," CONSUMER("b", 2, 4, OWNED),
        CONSUMER("b", 2, 4, OWNED "heartbeat_id: 127, "));
    assert_true(rig_count_sent("77F#05") > 20);
}

static void that_holds_also_for_a_valve_that_still_has_the_id_from_long_ago(void **state)
{
    (void)state;
    rig_open(BUS, CONSUMER("a", 1, 3, OWNED "heartbeat_id: 127, ") "," CONSUMER("b", 2, 1,
                                                                                "control: none, "));
    struct sim_device *first = rig_device_of(0);
    run_and_kill();
    rig_reconfigure(BUS, CONSUMER("b", 2, 1, OWNED));
    assert_true(sim_device_preset(rig_device(), 0x1016, 1, 0x007F012C));
    start_again();
    assert_runs();
    assert_false(is_enabled(first));
}

static void the_wait_is_for_the_earlier_run_s_time_if_that_was_longer(void **state)
{
    (void)state;
    rig_open(BUS ", life_factor: 10", CONSUMER("a", 1, 3, OWNED "heartbeat_id: 127, ") "," CONSUMER(
                                          "b", 2, 1, OWNED "heartbeat_id: 126, "));
    struct sim_device *first = rig_device_of(0);
    run_and_kill();
    rig_reconfigure(BUS, CONSUMER("b", 2, 1, OWNED));
    start_again();
    rig_run_ms(2000);
    assert_true(rig_count_sent("77F#05") > 0);
    assert_false(is_enabled(first));
}

static void an_earlier_run_s_entry_is_used_again_and_a_second_one_is_cleared(void **state)
{
    (void)state;
    rig_open(BUS, CONSUMER("a", 1, 3, OWNED));
    assert_true(sim_device_preset(rig_device(), 0x1016, 1, 0x007E012C));
    assert_true(sim_device_preset(rig_device(), 0x1016, 2, 0x007F012C));
    start_again();
    assert_runs();
    assert_string_equal(rig_sent("603#231610"), "603#2316100200000000 603#231610012C017D00");
}

static void an_entry_whose_producer_beats_is_the_plant_s(void **state)
{
    (void)state;
    rig_open(BUS, CONSUMER("a", 1, 3, OWNED));
    assert_true(sim_device_preset(rig_device(), 0x1016, 1, 0x007F012C));
    start_again();
    rig_run_ms(200);
    rig_inject("77F#05");
    assert_runs();
    assert_string_equal(rig_sent("603#231610"), "603#231610022C017D00");
}

static void a_pump_that_the_file_now_calls_a_sensor_is_neither_guarded_nor_started(void **state)
{
    (void)state;
    rig_open(BUS, VALVE("pump", 1, "rexroth-sydfec", 2, OWNED));
    run_and_kill();
    rig_reconfigure(BUS, VALVE("gauge", 1, "canopen-sensor", 2,
                               "control: none, values: [{name: p, object: 0x5001, type: i16}]"));
    rig_start();
    rig_run_ms(300);
    assert_false(rig_truth().enabled);
    rig_run_ms(2000);
    assert_string_equal(rig_sent("000# 702#"), "");
    assert_state("monitoring");
    assert_false(isnan(rig_status().actual[0]));
}

/* ---- The safe command comes first ---- */

static void a_valve_that_is_rejected_for_a_parameter_is_stopped(void **state)
{
    (void)state;
    rig_open(SLOW_GUARDING, VALVE("a", 1, "rexroth-ifb", 1, OWNED));
    run_and_kill();
    rig_reconfigure(SLOW_GUARDING,
                    VALVE("a", 1, "rexroth-ifb", 1, OWNED "parameters: {M401: 250 ms}"));
    assert_true(sim_device_remove(rig_device(), 0x6331, SIM_ALL_SUBS));
    start_again();
    rig_run_ms(20);
    assert_false(rig_truth().enabled);
    rig_run_ms(1000);
    assert_state("fault");
    assert_true(rig_status().is_safe);
    assert_string_equal(rig_changes("000# 201# 701#"), "201#000000000000");
    assert_true(rig_longest_gap_us("201#") <= 10000);
}

static void the_safe_command_and_its_sync_go_ahead_of_the_first_write(void **state)
{
    (void)state;
    rig_open(SLOW_GUARDING ", cycle_ms: 100", VALVE("a", 1, "rexroth-ifb", 1, OWNED));
    run_and_kill();
    rig_reconfigure(BUS ", cycle_ms: 100", VALVE("a", 1, "rexroth-ifb", 1, OWNED));
    rig_drop("601#40");
    start_again();
    rig_run_ms(50);
    rig_drop("");
    rig_mark();
    rig_await("off");
    assert_contains(rig_changes("201# 601#22"), "201#000000000000 601#220D100003000000");
    assert_contains(rig_sent("080# 201# 601#22"), "201#000000000000 080# 601#22");
}

static const struct {
    const char *valve;
    const char *silent_read;
    uint16_t missing_object;
} hindrances[] = {
    {VALVE("a", 1, "rexroth-ifb", 1, OWNED), "601#400910", 0},
    {VALVE("a", 1, "rexroth-ifb", 1, OWNED), "601#400014", 0},
    {VALVE("a", 1, "rexroth-iac-pq", 1, OWNED), "", 0x100C},
    {VALVE("a", 1, "rexroth-sydfec", 2, OWNED), "602#400810", 0},
    {VALVE("a", 1, "rexroth-sydfec", 2, OWNED), "602#403650", 0},
    {VALVE("a", 1, "rexroth-sydfec", 2, OWNED), "", 0x5210},
    {VALVE("a", 1, "cia408", 3, OWNED EDS("valve")), "603#400018", 0},
    {VALVE("a", 1, "cia408", 3, OWNED EDS("valve")), "603#40181004", 0},
    {VALVE("a", 1, "cia408", 3, OWNED), "603#401810", 0},
    {VALVE("a", 1, "cia408", 3, OWNED EDS("valve")), "603#400C10", 0},
    {VALVE("a", 1, "cia408", 3, OWNED EDS("valve")), "", 0x100D},
};

static void a_device_is_stopped_whichever_step_fails(void **state)
{
    for (size_t i = 0; i < sizeof hindrances / sizeof hindrances[0]; i++) {
        print_message("%s, %s\n", hindrances[i].valve, hindrances[i].silent_read);
        rig_open(SLOW_GUARDING, hindrances[i].valve);
        run_and_kill();
        rig_drop(hindrances[i].silent_read);
        sim_device_remove(rig_device(), hindrances[i].missing_object, SIM_ALL_SUBS);
        start_again();
        rig_run_ms(1600);
        assert_false(rig_truth().enabled);
        assert_int_equal(rig_close(state), 0);
    }
}

static void a_valve_whose_command_pdo_cannot_be_used_is_stopped_by_sdo(void **state)
{
    (void)state;
    rig_open(SLOW_GUARDING, VALVE("a", 1, "rexroth-ifb", 1, OWNED));
    run_and_kill();
    assert_true(sim_device_preset(rig_device(), 0x1400, 1, 0x80000201));
    start_again();
    rig_run_ms(20);
    assert_false(rig_truth().enabled);
    rig_run_ms(5000);
    assert_state("fault");
    assert_true(rig_status().is_safe);
    assert_string_equal(rig_sent("201# 601#22"), "601#2240600000000000");
}

static void a_rejected_valve_that_cannot_be_stopped_is_not_called_safe(void **state)
{
    (void)state;
    rig_open(SLOW_GUARDING, VALVE("a", 1, "rexroth-ifb", 1, OWNED));
    run_and_kill();
    assert_true(sim_device_preset(rig_device(), 0x1400, 1, 0x80000201));
    assert_true(sim_device_remove(rig_device(), 0x6040, SIM_ALL_SUBS));
    start_again();
    rig_run_ms(5000);
    assert_state("fault");
    assert_true(rig_truth().enabled);
    assert_false(rig_status().is_safe);
    assert_int_equal(rig_count_sent("601#224060"), 3);
}

#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_valve_that_was_taken_out_of_the_file_is_never_fed),
        RIG_TEST(nor_is_one_that_has_lost_its_owner),
        RIG_TEST(an_id_goes_to_another_valve_only_after_the_watchdog_s_time),
        RIG_TEST(that_holds_also_for_a_valve_that_still_has_the_id_from_long_ago),
        RIG_TEST(the_wait_is_for_the_earlier_run_s_time_if_that_was_longer),
        RIG_TEST(an_earlier_run_s_entry_is_used_again_and_a_second_one_is_cleared),
        RIG_TEST(an_entry_whose_producer_beats_is_the_plant_s),
        RIG_TEST(a_pump_that_the_file_now_calls_a_sensor_is_neither_guarded_nor_started),
        RIG_TEST(a_valve_that_is_rejected_for_a_parameter_is_stopped),
        RIG_TEST(the_safe_command_and_its_sync_go_ahead_of_the_first_write),
        cmocka_unit_test(a_device_is_stopped_whichever_step_fails),
        RIG_TEST(a_valve_whose_command_pdo_cannot_be_used_is_stopped_by_sdo),
        RIG_TEST(a_rejected_valve_that_cannot_be_stopped_is_not_called_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
