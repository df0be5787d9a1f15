/* Devices that are only read. */
#include "tests/scenario/rig.h"

#include <stdio.h>

#define EDS "eds: '" TEST_FILES "/sensor.eds', "
#define PRESSURE "{name: pressure, object: '0x9130:01', unit: bar, scale: 0.001}"
#define TEMPERATURE "{name: oil, object: 0x2000, unit: K, offset: 273.15}"
#define SENSOR "{name: p1, slot: 1, type: canopen-sensor, address: 5, control: none, "

static void open_sensor(const char *keys)
{
    char valve[1024];
    snprintf(valve, sizeof valve, SENSOR "%s}", keys);
    rig_open("bitrate: 250000", valve);
}

static void start(void)
{
    rig_start();
    rig_await("monitoring");
    rig_run_ms(300);
}

static void a_mapped_value_comes_by_pdo_without_any_sync(void **state)
{
    (void)state;
    open_sensor(EDS "values: [" PRESSURE "]");
    start();
    assert_string_equal(rig_sent("000# 080# 605#2 205# 705#"), "605#2B17100064000000 000#0105");
    rig_mark();
    sim_device_analog_input(rig_device(), 187.654, 0);
    rig_run_ms(1000);
    assert_true(fabs(rig_status().actual[0] - 187.654) < 1e-9);
    assert_true(isnan(rig_status().actual[1]));
    assert_string_equal(rig_changes("185# 605#"), "185#06DD020000 605#4001100000000000");
}

static void a_value_that_no_pdo_has_is_polled(void **state)
{
    (void)state;
    open_sensor(EDS "interval_ms: 250, values: [" TEMPERATURE ", " PRESSURE "]");
    sim_device_preset(rig_device(), 0x9130, 1, -1500);
    start();
    assert_true(fabs(rig_status().actual[0] - 294.65) < 1e-9);
    assert_true(rig_status().actual[1] == -1.5);
    rig_mark();
    rig_run_ms(1000);
    assert_int_equal(rig_count_sent("605#400020"), 4);
}

static void a_pdo_that_comes_only_on_a_change_gets_a_timer(void **state)
{
    (void)state;
    open_sensor(EDS "values: [" PRESSURE "]");
    sim_device_preset(rig_device(), 0x1800, 5, 0);
    start();
    rig_run_ms(5000);
    assert_contains(rig_sent("605#2"), "605#2B00180564000000");
    assert_string_equal(rig_events(), "");
    assert_true(rig_status().actual[0] == 0);
}

static void a_synchronous_pdo_is_used_only_where_there_is_a_sync(void **state)
{
    open_sensor(EDS "values: [" PRESSURE "]");
    sim_device_preset(rig_device(), 0x1800, 2, 1);
    start();
    assert_int_equal(rig_count_sent("080#"), 0);
    assert_true(rig_count_sent("605#403091") > 2);
    assert_int_equal(rig_close(state), 0);

    rig_open("bitrate: 250000",
             SENSOR EDS "values: [" PRESSURE "]},"
                        "{name: boom, slot: 2, type: cia408, address: 3, control: modbus}");
    sim_device_preset(rig_device(), 0x1800, 2, 1);
    start();
    assert_int_equal(rig_count_sent("605#403091"), 0);
    assert_true(rig_status().actual[0] == 0);
}

static void without_a_heartbeat_it_is_guarded(void **state)
{
    (void)state;
    open_sensor("values: [{name: angle, object: 0x6004, type: u16, scale: 360/65536}]");
    sim_device_remove(rig_device(), 0x1017, 0);
    sim_device_preset(rig_device(), 0x6004, 0, 0xC000);
    start();
    assert_true(rig_status().actual[0] == 270);
    assert_true(rig_count_sent("705#") >= 3);
    rig_drop("705#");
    rig_run_ms(301);
    assert_contains(rig_events(), "raised device-lost");
}

static void its_errors_are_collected_and_need_no_reset(void **state)
{
    (void)state;
    open_sensor(EDS "values: [" PRESSURE "]");
    sim_device_raise(rig_device(), 0x5030);
    rig_run_ms(10);
    start();
    assert_int_equal(rig_status().error_code, 0x5030);
    assert_int_equal(rig_status().error_class, CLASS_SENSOR);
    sim_device_clear_all(rig_device());
    rig_run_ms(100);
    assert_int_equal(rig_status().error_count, 0);
    rig_events();
    sim_device_raise(rig_device(), 0x3100);
    rig_run_ms(100);
    assert_contains(rig_events(), "raised 0x3100");
    assert_int_equal(rig_status().status_word, 0x05);
    assert_state("monitoring");
}

static void old_values_never_look_live_and_a_restart_starts_it_again(void **state)
{
    (void)state;
    open_sensor(EDS "values: [" PRESSURE "]");
    start();
    rig_drop("185#");
    rig_run_ms(150);
    assert_true(isnan(rig_status().actual[0]));
    rig_drop("");
    sim_device_power_cycle(rig_device(), 1500);
    rig_await("offline");
    rig_await("monitoring");
    assert_int_equal(rig_truth().nmt, SIM_OPERATIONAL);
    assert_true(rig_status().actual[0] == 0);
}

static void an_object_that_it_lacks_is_named(void **state)
{
    (void)state;
    open_sensor(EDS "values: [" TEMPERATURE "]");
    sim_device_remove(rig_device(), 0x2000, 0);
    rig_start();
    rig_await("fault");
    assert_contains(rig_detail().current.text, "0x2000:00");
}

static void a_valve_at_its_address_is_not_started(void **state)
{
    (void)state;
    open_sensor(EDS "values: [" PRESSURE "]");
    sim_device_preset(rig_device(), 0x1000, 0, 408);
    rig_start();
    rig_await("fault");
    rig_run_ms(1000);
    assert_contains(rig_detail().current.text, "CiA 408 valve");
    assert_string_equal(rig_sent("000# 605#2 705#"), "");
}

static void a_narrow_field_has_a_sign_only_if_its_type_has(void **state)
{
    static const struct {
        const char *keys;
        double value;
    } cases[] = {
        {EDS "values: [{name: level, object: '0x6150:01', type: u8}]", 15},
        {EDS "values: [{name: level, object: '0x6150:01', type: i8}]", -1},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        open_sensor(cases[i].keys);
        sim_device_preset(rig_device(), 0x1A00, 2, 0x61500104);
        rig_start();
        for (int round = 0; round < 20; round++) {
            rig_run_ms(50);
            rig_inject("185#010000000F");
        }
        rig_run_ms(1);
        assert_true(rig_status().actual[0] == cases[i].value);
        assert_int_equal(rig_close(state), 0);
    }
}

#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_mapped_value_comes_by_pdo_without_any_sync),
        RIG_TEST(a_value_that_no_pdo_has_is_polled),
        RIG_TEST(a_pdo_that_comes_only_on_a_change_gets_a_timer),
        RIG_TEST(a_synchronous_pdo_is_used_only_where_there_is_a_sync),
        RIG_TEST(without_a_heartbeat_it_is_guarded),
        RIG_TEST(its_errors_are_collected_and_need_no_reset),
        RIG_TEST(old_values_never_look_live_and_a_restart_starts_it_again),
        RIG_TEST(an_object_that_it_lacks_is_named),
        RIG_TEST(a_valve_at_its_address_is_not_started),
        cmocka_unit_test(a_narrow_field_has_a_sign_only_if_its_type_has),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
