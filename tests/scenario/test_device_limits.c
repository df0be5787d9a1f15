/* What a device's own settings do not let it follow is refused, and the refusal says why. */
#include "base/log.h"
#include "tests/scenario/pumps.h"
#include "tests/scenario/slaves.h"

#include <stdio.h>

#define SET(number) ((number) << 4)

static char warnings[4096];

static void keep_warning(enum log_level level, const char *line)
{
    size_t length = strlen(warnings);
    if (level == LOG_LEVEL_WARNING) {
        snprintf(warnings + length, sizeof warnings - length, "%s\n", line);
    }
}

static void start(void)
{
    warnings[0] = '\0';
    log_set_sink(keep_warning);
    rig_start();
    rig_await("off");
}

/* Empty for a `run` that is taken. */
static const char *refusal_of(uint16_t options, double value_1, double value_2)
{
    static char why[256];
    struct valve_status status = rig_status();
    struct command command = {MODE_RUN, options, {value_1, value_2}};
    command_explain(image_plant(rig_image())->valves, &status.allowance, &command, why, sizeof why);
    return why;
}

static void preset(uint16_t index, uint8_t sub, int64_t value)
{
    assert_true(sim_device_preset(rig_device(), index, sub, value));
}

static void set_and_await(const char *name, const char *value)
{
    assert_int_equal(pump_set(0, name, value).outcome, JOB_DONE);
    rig_await("off");
}

static void assert_limited_by_a_100_bar_sensor(void)
{
    preset(0x4220, 1, 1000);
    start();
    assert_string_equal(refusal_of(0, 10, 100), "");
    assert_string_equal(refusal_of(0, 10, 100.1),
                        "pressure 100.1 is outside 0 to 100, the range of its sensor (M426)");
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(100);
    rig_plc(MODE_RUN, 10, 400);
    rig_run_ms(500);
    assert_int_equal(rig_truth().starts, 0);
    rig_plc(MODE_RUN, 10, 100);
    rig_await("running");
}

static void a_valve_takes_no_pressure_beyond_its_sensor(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 5, "");
    assert_limited_by_a_100_bar_sensor();
}

static void nor_does_it_on_profibus(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-flow", "telegram: 6");
    assert_limited_by_a_100_bar_sensor();
}

static void the_references_bound_no_command_on_canopen(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-flow", 5, "limits: {pressure: [0, 200]}");
    preset(0x4220, 1, 3150);
    preset(0x6391, 1, 500);
    preset(0x4400, 0, 200);
    start();
    assert_string_equal(refusal_of(0, 300, 200), "");
    assert_string_equal(refusal_of(0, 300, 201), "pressure 201 is outside 0 to 200");
}

static void the_references_bound_commands_on_profibus(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-flow", "invert: true, parameters: {pressure-reference: 160}");
    preset(0x4400, 0, 800);
    preset(0x4401, 0, 405);
    start();
    assert_string_equal(refusal_of(0, -80, 160), "");
    assert_string_equal(refusal_of(0, 40.5, 0), "");
    assert_string_equal(refusal_of(0, 41, 0),
                        "flow 41 is outside -80 to 40.5, its flow references (M509, M510)");
    assert_string_equal(refusal_of(0, 0, 161),
                        "pressure 161 is outside 0 to 160, its pressure reference (M425)");
    set_and_await("flow-reference-b", "20");
    assert_contains(refusal_of(0, 21, 0), "outside -80 to 20,");
}

static void assert_runs_with_a_warning(void)
{
    start();
    assert_string_equal(refusal_of(0, 10, 400), "");
    assert_contains(warnings, "(M426) cannot be read");
}

static void a_range_that_is_refused_leaves_a_warning(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 5, "");
    sim_device_remove(rig_device(), 0x4220, SIM_ALL_SUBS);
    assert_runs_with_a_warning();
}

static void so_does_one_that_is_not_answered(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 5, "");
    rig_drop("605#402042");
    assert_runs_with_a_warning();
}

static void and_one_of_zero_on_profibus(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "");
    preset(0x4220, 1, 0);
    assert_runs_with_a_warning();
}

static void a_set_is_refused_unless_the_bus_chooses_it(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, ""));
    preset(0x5209, 1, 2);
    start();
    assert_string_equal(refusal_of(0, 10, 100), "");
    assert_contains(refusal_of(SET(3), 10, 100), "0x5209:01");
    pump_off(0);
    pump_run(0, SET(3), 10, 100);
    rig_run_ms(500);
    assert_int_equal(rig_status().refusal, REFUSAL_OPTIONS);
    assert_int_equal(rig_truth().starts, 0);
    assert_int_equal(pump_object(0, 0x5209, 1), 2);

    set_and_await("set-source", "bus");
    assert_string_equal(refusal_of(SET(3), 10, 100), "");
    set_and_await("set-source", "win-ped");
    assert_contains(refusal_of(SET(3), 10, 100), "0x5209:01");
}

static void a_pump_trips_when_a_tool_takes_that_choice_away(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, ""));
    pumps_start();
    pumps_run(SET(3));
    preset(0x5209, 1, 1);
    rig_run_ms(2000);
    assert_states("tripped/not-enabled");
    assert_contains(refusal_of(SET(3), 10, 100), "0x5209:01");
}

static void open_pump_with_a_small_transducer_in_set_3(void)
{
    rig_open(PUMP_BUS, PUMP(2, ""));
    preset(0x5403, 7, 3);
    preset(0x5223, 2, 100);
    preset(0x5224, 2, 50);
}

static void a_pump_takes_no_pressure_beyond_the_transducer_of_its_set(void **state)
{
    (void)state;
    open_pump_with_a_small_transducer_in_set_3();
    preset(0x5102, 0, 0x2000);
    start();
    assert_string_equal(refusal_of(ARM, 10, 315), "");
    assert_string_equal(refusal_of(SET(3), 10, 100), "");
    assert_string_equal(refusal_of(SET(3), 10, 101), "pressure 101 is outside 0 to 100, the range "
                                                     "of the transducer in use");
    assert_contains(refusal_of(SET(3) | ARM, 10, 100), "a changeover would set pressure 157.5");
    set_and_await("transducer-1-range", "250");
    assert_true(rig_status().allowance.limits[1].max == 250);
}

static void a_set_that_the_bus_does_not_choose_counts_too(void **state)
{
    (void)state;
    open_pump_with_a_small_transducer_in_set_3();
    preset(0x5209, 1, 1);
    start();
    assert_true(rig_status().allowance.limits[1].max == 315);
    set_and_await("win-ped-set", "3");
    assert_true(rig_status().allowance.limits[1].max == 100);
    set_and_await("win-ped-set", "0");
    set_and_await("set-source", "2");
    assert_true(rig_status().allowance.limits[1].max == 100);
}

static void a_pump_that_does_not_tell_runs_with_a_warning(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, ""));
    sim_device_remove(rig_device(), 0x5209, SIM_ALL_SUBS);
    rig_drop("602#400052 602#400054");
    start();
    assert_string_equal(refusal_of(SET(3), 10, 315), "");
    assert_contains(warnings, "(0x5209:01) cannot be read");
    assert_contains(warnings, "transducer");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_valve_takes_no_pressure_beyond_its_sensor, rig_close),
        cmocka_unit_test_teardown(nor_does_it_on_profibus, rig_close),
        cmocka_unit_test_teardown(the_references_bound_no_command_on_canopen, rig_close),
        cmocka_unit_test_teardown(the_references_bound_commands_on_profibus, rig_close),
        cmocka_unit_test_teardown(a_range_that_is_refused_leaves_a_warning, rig_close),
        cmocka_unit_test_teardown(so_does_one_that_is_not_answered, rig_close),
        cmocka_unit_test_teardown(and_one_of_zero_on_profibus, rig_close),
        cmocka_unit_test_teardown(a_set_is_refused_unless_the_bus_chooses_it, rig_close),
        cmocka_unit_test_teardown(a_pump_trips_when_a_tool_takes_that_choice_away, rig_close),
        cmocka_unit_test_teardown(a_pump_takes_no_pressure_beyond_the_transducer_of_its_set,
                                  rig_close),
        cmocka_unit_test_teardown(a_set_that_the_bus_does_not_choose_counts_too, rig_close),
        cmocka_unit_test_teardown(a_pump_that_does_not_tell_runs_with_a_warning, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
