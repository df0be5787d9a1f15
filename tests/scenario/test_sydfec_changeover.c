/* The SYDFEC's changeover, power limit, ramps and swivel controller: RE 30027-Z, chapter 19. */
#include "bridge/sources.h"
#include "tests/scenario/pumps.h"

#define TRIGGER "302#00000000"
#define assert_changeover(expected)                                                                \
    assert_string_equal(changeover_name(rig_status().changeover), expected)

/* It would change over to 25 % and 63 bar. */
static void start_pump(const char *pump)
{
    rig_open(PUMP_BUS, pump);
    sim_device_preset(rig_device(), 0x5101, 0, 0x1000);
    sim_device_preset(rig_device(), 0x5102, 0, 0x0CCD);
    pumps_start();
}

static void trigger(enum source source, uint16_t options)
{
    struct command command = {MODE_RUN, options, {50, 100}};
    rig_request((struct request){REQUEST_COMMAND, source, .command = command, .triggers = true});
}

static void a_trigger_goes_out_at_once_and_is_confirmed(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    pumps_run(ARM);
    assert_changeover("armed");
    rig_run_ms(3);
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(1);
    assert_string_equal(rig_changes("302# 282#"), TRIGGER " 282#01");
    assert_changeover("by-trigger");
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(1000);
    assert_int_equal(rig_count_sent("302#"), 1);
    assert_near(rig_status().actual[0], 25);
    assert_near(rig_status().actual[1], 63);

    pump_run(0, 0, 50, 100);
    rig_run_ms(1000);
    assert_changeover("off");
    assert_near(rig_status().actual[0], 50);
}

static void a_trigger_that_comes_with_the_arming_waits_for_it(void **state)
{
    (void)state;
    start_pump(PUMP(2, "sync_id: 0x101, sync_every: 5"));
    pumps_run(0);
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(51);
    assert_string_equal(rig_changes("302# 282#"), TRIGGER " 282#01");
}

static void a_pressure_triggers_it_too(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    assert_int_equal(pump_set(0, "changeover-threshold", "150").outcome, JOB_DONE);
    pumps_run(ARM);
    pump_run(0, ARM, 50, 200);
    rig_run_ms(1000);
    assert_changeover("by-pressure");
    assert_near(rig_status().actual[1], 63);
    pump_off(0);
    rig_run_ms(10);
    assert_changeover("off");
    assert_true(rig_truth().set_points[0] == 0 && rig_truth().set_points[1] == 0);
}

static void only_the_owner_triggers_and_only_while_it_runs(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(1000);
    assert_states("running");
    trigger(SOURCE_MQTT, ARM);
    trigger(SOURCE_CLI, ARM);
    rig_run_ms(100);
    trigger(SOURCE_MODBUS, 0);
    rig_run_ms(100);
    pump_run(0, ARM, 50, 100);
    rig_run_ms(100);
    assert_changeover("armed");
    assert_string_equal(rig_sent("302#"), "");
}

static void a_stop_overtakes_a_trigger_and_it_is_not_kept(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    pumps_run(ARM);
    trigger(SOURCE_MODBUS, ARM);
    pump_off(0);
    pump_run(0, ARM, 50, 100);
    rig_run_ms(1000);
    assert_states("running");
    assert_changeover("armed");
    assert_string_equal(rig_sent("302#"), "");
}

static void a_trigger_without_an_answer_has_failed(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    pumps_run(ARM);
    rig_drop("302#");
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(99);
    assert_changeover("triggered");
    rig_run_ms(1);
    assert_changeover("failed");
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(1);
    rig_inject("282#04");
    assert_changeover("failed");
    rig_drop("");
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(1);
    assert_changeover("by-trigger");
}

static void stored_values_are_no_way_round_the_limits(void **state)
{
    (void)state;
    start_pump(PUMP(2, "invert: true, limits: {swivel: [-20, 50]}"));
    struct command command = {MODE_RUN, ARM, {50, 100}};
    struct valve_status status = rig_status();
    char why[ERROR_TEXT_SIZE];
    command_explain(image_plant(rig_image())->valves, &status.allowance, &command, why, sizeof why);
    assert_string_equal(why, "a changeover would set swivel -25, which is outside -20 to 50");
    pump_run(0, ARM, 50, 100);
    rig_run_ms(100);
    assert_int_equal(rig_status().refusal, REFUSAL_OPTIONS);

    /* Mending them must not start the pump whose owner still sends that command. */
    assert_int_equal(pump_set(0, "changeover-swivel", "-50").outcome, JOB_DONE);
    rig_run_ms(2000);
    pump_run(0, ARM, 50, 100);
    rig_run_ms(100);
    assert_states("tripped/needs-off");
    assert_int_equal(rig_truth().starts, 0);

    pump_off(0);
    pumps_run(ARM);
    assert_int_equal(pump_set(0, "changeover-swivel", "100").outcome, JOB_NEEDS_OFF);
    assert_int_equal(pump_set(0, "changeover-pressure", "315").outcome, JOB_NEEDS_OFF);
}

static void stored_values_that_cannot_be_read_bar_it(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, ""));
    sim_device_remove(rig_device(), 0x5101, 0);
    pumps_start();
    pump_run(0, ARM, 50, 100);
    rig_run_ms(100);
    assert_int_equal(rig_status().refusal, REFUSAL_OPTIONS);
    pumps_run(0);
}

static void a_sensor_can_be_the_trigger_as_in_19_1_1(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    rig_mark();
    assert_int_equal(pump_set(0, "rpdo2-id", "0x1A5").outcome, JOB_DONE);
    assert_string_equal(rig_sent("602#2"), "602#22011401A5010000");
    rig_run_ms(1000);
    pumps_run(ARM);
    trigger(SOURCE_MODBUS, ARM);
    rig_run_ms(1);
    assert_string_equal(rig_changes("302# 1A5# 282#"), "1A5#00000000 282#01");
}

static void the_power_limit_of_19_3(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    pumps_run(0);
    assert_int_equal(pump_set(0, "power-limit", "38").outcome, JOB_DONE);
    assert_string_equal(rig_sent("602#2"), "602#2200510052180000");
    pump_run(0, 0, 100, 315);
    rig_run_ms(1000);
    assert_near(rig_status().actual[0], 38);
    assert_int_equal(rig_status().status_word & 0x01, 0x01);
}

static void a_ramp_delays_even_a_stop(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    pumps_run(0);
    assert_int_equal(pump_set(0, "swivel-ramp-down", "50").outcome, JOB_DONE);
    assert_string_equal(rig_sent("602#2"), "602#22115204F4010000");
    pump_off(0);
    rig_run_ms(500);
    assert_true(fabs(rig_truth().actual[0] - 25) <= 1);
    rig_run_ms(2000);
    assert_states("off");
}

static void leakage_compensation_adds_to_the_swivel_angle(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    assert_int_equal(pump_set(0, "leakage-compensation", "30").outcome, JOB_DONE);
    assert_int_equal(pump_object(0, 0x5104, 0), 0x1333);
    pump_run(0, 0x08, 50, 315);
    rig_run_ms(1000);
    assert_near(rig_status().actual[0], 80);
    pump_off(0);
    rig_run_ms(1000);
    assert_near(rig_status().actual[0], 0);
}

static void the_swivel_controller_is_switched_off_as_in_19_5(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, "") PUMP(3, "limits: {swivel: [0, 80]}"));
    pumps_start();
    rig_mark();
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(pump_set(i, "swivel-controller", "off").outcome, JOB_DONE);
        rig_run_ms(1000);
        pump_run(i, 0, 50, 100);
    }
    rig_run_ms(1000);
    assert_string_equal(rig_sent("602#2"), "602#2210530055550000");
    assert_int_equal(rig_status().status_word & 0x40, 0x40);
    assert_states("running tripped/not-enabled");
    assert_string_equal(pump_error(1),
                        "Its swivel controller is off, so its limits cannot be kept");
    assert_int_equal(pump_truth(1).starts, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_trigger_goes_out_at_once_and_is_confirmed, rig_close),
        cmocka_unit_test_teardown(a_trigger_that_comes_with_the_arming_waits_for_it, rig_close),
        cmocka_unit_test_teardown(a_pressure_triggers_it_too, rig_close),
        cmocka_unit_test_teardown(only_the_owner_triggers_and_only_while_it_runs, rig_close),
        cmocka_unit_test_teardown(a_stop_overtakes_a_trigger_and_it_is_not_kept, rig_close),
        cmocka_unit_test_teardown(a_trigger_without_an_answer_has_failed, rig_close),
        cmocka_unit_test_teardown(stored_values_are_no_way_round_the_limits, rig_close),
        cmocka_unit_test_teardown(stored_values_that_cannot_be_read_bar_it, rig_close),
        cmocka_unit_test_teardown(a_sensor_can_be_the_trigger_as_in_19_1_1, rig_close),
        cmocka_unit_test_teardown(the_power_limit_of_19_3, rig_close),
        cmocka_unit_test_teardown(a_ramp_delays_even_a_stop, rig_close),
        cmocka_unit_test_teardown(leakage_compensation_adds_to_the_swivel_angle, rig_close),
        cmocka_unit_test_teardown(the_swivel_controller_is_switched_off_as_in_19_5, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
