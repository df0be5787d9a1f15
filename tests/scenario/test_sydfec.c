/* The SYDFEC pump control. Chapter numbers are those of RE 30027-Z. */
#include "base/array.h"
#include "tests/scenario/rig.h"

#define WRITES "602#2"

static void open_pump(const char *keys)
{
    rig_open_one("rexroth-sydfec", 2, keys);
}

static void quick_start_as_in_20(void **state)
{
    (void)state;
    open_pump("");
    sim_device_preset(rig_device(), 0x5208, 1, 2);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    assert_string_equal(rig_sent(WRITES " 000# 202# 702#"),
                        "602#220C100064000000 202#0100000000 202#0100000000 602#2208520100000000 "
                        "000#0102 202#0100000000 702#R1");
    rig_mark();
    rig_plc(MODE_RUN, 100, 315);
    rig_run_ms(10);
    rig_plc(MODE_RUN, -100, 0);
    rig_run_ms(10);
    assert_string_equal(rig_sent("202# 080#"), "202#00FF3FFF3F 080# 202#0001C00000 080#");
}

static void pressure_follows_the_nominal_pressure(void **state)
{
    (void)state;
    open_pump("");
    sim_device_preset(rig_device(), 0x5208, 2, 250);
    rig_start_running(50, 250);
    rig_run_ms(10);
    assert_string_equal(rig_sent("202#"), "202#000020FF3F");
    rig_inject("182#08FF3F01C0");
    assert_true(rig_status().actual[0] == 100 && rig_status().actual[1] == -250);
    assert_true(rig_status().pressure_control);
    rig_plc(MODE_RUN, 50, 250.1);
    rig_run_ms(10);
    assert_int_equal(rig_status().refusal, REFUSAL_VALUE_2);
}

static void safe_clears_every_option_that_could_override_it(void **state)
{
    (void)state;
    open_pump("");
    rig_start_running(50, 0);
    rig_plc_command((struct command){MODE_RUN, 0x3A, {0, 315}});
    rig_run_ms(10);
    rig_plc_command((struct command){MODE_OFF, 0xFE, {50, 315}});
    rig_run_ms(10);
    assert_string_equal(rig_sent("202#"), "202#3A0000FF3F 202#3100000000");
}

static void its_last_frame_is_followed_by_a_sync(void **state)
{
    (void)state;
    open_pump("");
    rig_start_running(50, 100);
    rig_terminate();
    assert_string_equal(rig_sent("202# 080#"), "202#0100000000 080# 202#0100000000 080#");
}

static void the_fourth_pdo_is_used_where_it_is_set(void **state)
{
    (void)state;
    open_pump("");
    sim_device_preset(rig_device(), 0x5036, 1, 1);
    rig_start_running(50, 100);
    rig_run_ms(3);
    rig_mark();
    rig_plc(MODE_RUN, 100, 0);
    rig_run_ms(0);
    assert_string_equal(rig_sent("202# 502#"), "502#00FF3F0000");
}

static void fallback_values_keep_it_from_running_and_from_falling_back(void **state)
{
    (void)state;
    open_pump("");
    sim_device_preset(rig_device(), 0x5208, 1, 0);
    sim_device_preset(rig_device(), 0x5210, 1, 0x1000);
    rig_start();
    rig_await("fault");
    assert_contains(rig_detail().current.text, "accept_fallback");
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 50, 100);
    rig_run_ms(2000);
    assert_string_equal(rig_changes("202# 702#"), "202#0100000000");
    rig_kill();
    rig_run_ms(2000);
    assert_true(rig_truth().set_points[1] == 0);
}

static void with_fallback_values_it_is_not_switched_to_the_bus(void **state)
{
    (void)state;
    open_pump("");
    sim_device_preset(rig_device(), 0x5208, 1, 2);
    sim_device_preset(rig_device(), 0x5210, 0, -100);
    rig_start();
    rig_await("fault");
    rig_run_ms(2000);
    assert_string_equal(rig_sent(WRITES " 000# 202#"), "");

    sim_device_preset(rig_device(), 0x5210, 0, 0);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_await("off");
    assert_int_equal(rig_status().error_count, 0);
}

static void fallback_values_can_be_accepted(void **state)
{
    (void)state;
    open_pump("accept_fallback: true");
    sim_device_preset(rig_device(), 0x5210, 1, 0x1000);
    rig_start_running(50, 100);
}

static void codes_are_recognised_in_both_byte_orders(void **state)
{
    (void)state;
    open_pump("");
    rig_start_running(50, 100);
    rig_inject("082#4201080000000000 082#0231040000000000 082#1234800000000000");
    assert_string_equal(rig_events(), "raised 0x4201, raised 0x3102, raised 0x1234");
}

static void a_control_error_is_a_fault_only_while_it_runs(void **state)
{
    (void)state;
    open_pump("");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    sim_device_raise(rig_device(), 0xFF01);
    rig_run_ms(1000);
    assert_true(rig_status().warning && rig_status().ready);
    rig_plc(MODE_RUN, 50, 100);
    rig_run_ms(1000);
    sim_device_clear(rig_device(), 0xFF01);
    rig_run_ms(2000);
    assert_state("running");

    sim_device_raise(rig_device(), 0xFF01);
    rig_run_ms(10);
    assert_state("fault");
}

static void the_configuration_can_make_a_code_a_warning(void **state)
{
    (void)state;
    open_pump("warnings: [0xFF01]");
    rig_start_running(50, 100);
    sim_device_raise(rig_device(), 0xFF01);
    rig_run_ms(2000);
    assert_state("running");
    assert_true(rig_status().warning);
}

static void late_cycles_never_bring_two_syncs_too_close(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 500000, cycle_ms: 3",
             "{name: pump, slot: 1, type: rexroth-sydfec, address: 2, control: modbus}");
    rig_start_running(50, 100);
    for (int i = 0; i < 100; i++) {
        rig_freeze_ms(i % 7);
        rig_run_ms(i % 5);
    }
    assert_state("running");
    assert_true(rig_bus().cycles_skipped > 0);
    assert_int_equal(rig_truth().violations, 0);
}

/* One block write commands both, and the pump's pressure has the whole of it refused. */
static void a_wider_range_starts_no_neighbour_whose_run_was_refused_with_it(void **state)
{
    (void)state;
    rig_open("bitrate: 250000",
             "{name: pump, slot: 1, type: rexroth-sydfec, address: 2, control: modbus},"
             "{name: spool, slot: 2, type: rexroth-ifb, address: 3, control: modbus}");
    sim_device_preset(rig_device(), 0x5208, 2, 250);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1000);
    rig_plc_silent();
    rig_request(
        (struct request){REQUEST_REFUSED, SOURCE_MODBUS, 1, .refusal = REFUSAL_REST_OF_REQUEST});
    rig_run_ms(100);
    assert_true(rig_status_of(1).ready);

    sim_device_preset(rig_device(), 0x5208, 2, 315);
    sim_device_power_cycle(rig_device(), 200);
    rig_run_ms(2000);
    rig_plc(MODE_RUN, 50, 300);
    rig_run_ms(1000);
    assert_int_equal(sim_device_status(rig_device_of(1)).starts, 0);
}

static void a_pump_that_leaves_the_bus_is_a_fault(void **state)
{
    (void)state;
    open_pump("");
    rig_start_running(25, 50);
    sim_device_preset(rig_device(), 0x5208, 1, 1);
    rig_run_ms(1100);
    assert_state("fault");
    assert_trip("not-enabled");
    assert_true(rig_status().local_control);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_await("tripped");
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 50);
    rig_await("running");
    rig_run_ms(2000);
    assert_state("running");
}

static void a_pump_that_hears_another_pdo_is_stopped_there(void **state)
{
    (void)state;
    open_pump("");
    rig_start_running(25, 50);
    /* The referee would blame the gateway for commands that it cannot know to be in vain. */
    rig_drop("202#");
    sim_device_preset(rig_device(), 0x5036, 1, 1);
    rig_run_ms(1100);
    assert_true(rig_count_sent("502#0100000000") > 0);
    assert_state("tripped");
    assert_trip("not-enabled");
    assert_string_equal(rig_events(), "raised not-enabled, cleared not-enabled");
    rig_run_ms(2000);
    assert_near(rig_truth().actual[0], 0);
}

/* No object lets the gateway withdraw the old command before the start. */
static void a_lost_frame_behind_its_start_leaves_it_the_old_command_for_a_cycle(void **state)
{
    static const char *const lost[] = {"202#", "080#"};
    for (size_t i = 0; i < ARRAY_LENGTH(lost); i++) {
        open_pump("");
        rig_start_running(50, 100);
        rig_kill();
        rig_run_ms(1000);
        rig_mark();
        rig_drop(lost[i]);
        rig_start();
        for (int ms = 0; ms < 1000 && rig_truth().nmt != SIM_OPERATIONAL; ms++) {
            rig_run_ms(1);
        }
        rig_drop("");
        rig_run_ms(2);
        assert_near(rig_truth().set_points[0], 50);
        rig_run_ms(8);
        assert_false(rig_truth().enabled);
        rig_await("tripped");
        assert_int_equal(rig_truth().starts, 2);
        assert_int_equal(rig_close(state), 0);
    }
}

/* As when the disk keeps the history's thread from emptying the queue. */
static void congest_events(void)
{
    const struct event filler = {.kind = EVENT_SETTLED};
    while (!image_events_are_congested(rig_image())) {
        image_add_event(rig_image(), &filler);
    }
}

static void a_flood_leaves_half_of_the_queue_of_events_to_others(void **state)
{
    (void)state;
    const char *warning_comes_and_goes = "082#0131010000000000 082#0000000000000000";
    open_pump("");
    rig_start_running(50, 100);
    rig_events();
    for (int i = 0; i < 100; i++) {
        congest_events();
        rig_inject(warning_comes_and_goes);
        assert_string_equal(rig_events(), "raised 0x3101, cleared 0x3101");
    }
    congest_events();
    rig_inject(warning_comes_and_goes);
    assert_string_equal(rig_events(), "");
    assert_int_equal(image_events_lost(rig_image()), 2);

    /* One that stays is reported when there is room again. */
    congest_events();
    rig_inject("082#0142010000000000");
    assert_string_equal(rig_events(), "");
    rig_run_ms(20);
    assert_string_equal(rig_events(), "found 0x4201");
    congest_events();
    rig_inject("082#0000000000000000");
    assert_string_equal(rig_events(), "cleared 0x4201");
    assert_state("running");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(quick_start_as_in_20, rig_close),
        cmocka_unit_test_teardown(pressure_follows_the_nominal_pressure, rig_close),
        cmocka_unit_test_teardown(safe_clears_every_option_that_could_override_it, rig_close),
        cmocka_unit_test_teardown(its_last_frame_is_followed_by_a_sync, rig_close),
        cmocka_unit_test_teardown(the_fourth_pdo_is_used_where_it_is_set, rig_close),
        cmocka_unit_test_teardown(fallback_values_keep_it_from_running_and_from_falling_back,
                                  rig_close),
        cmocka_unit_test_teardown(with_fallback_values_it_is_not_switched_to_the_bus, rig_close),
        cmocka_unit_test_teardown(fallback_values_can_be_accepted, rig_close),
        cmocka_unit_test_teardown(codes_are_recognised_in_both_byte_orders, rig_close),
        cmocka_unit_test_teardown(a_control_error_is_a_fault_only_while_it_runs, rig_close),
        cmocka_unit_test_teardown(the_configuration_can_make_a_code_a_warning, rig_close),
        cmocka_unit_test_teardown(late_cycles_never_bring_two_syncs_too_close, rig_close),
        cmocka_unit_test_teardown(a_wider_range_starts_no_neighbour_whose_run_was_refused_with_it,
                                  rig_close),
        cmocka_unit_test_teardown(a_pump_that_leaves_the_bus_is_a_fault, rig_close),
        cmocka_unit_test_teardown(a_pump_that_hears_another_pdo_is_stopped_there, rig_close),
        cmocka_unit_test(a_lost_frame_behind_its_start_leaves_it_the_old_command_for_a_cycle),
        cmocka_unit_test_teardown(a_flood_leaves_half_of_the_queue_of_events_to_others, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
